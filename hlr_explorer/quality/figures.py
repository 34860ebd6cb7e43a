"""The studies as figures in files. Matplotlib is an extra, so it is imported only here."""

import importlib.util
from pathlib import Path
from typing import Any

from hlr_explorer.data.atomic import replacing
from hlr_explorer.errors import InputError
from hlr_explorer.likelihood.approximation import METHODS
from hlr_explorer.quality.curves import DOUBLED, RankCurves
from hlr_explorer.quality.estimation_study import EXACT_COLOUR, TRUTH, UNITS, Estimates
from hlr_explorer.quality.kl_study import KlStudy
from hlr_explorer.quality.paper import HIGH_RANK, PANELS
from hlr_explorer.quality.surfaces import ESTIMATED

FORMATS = (".png", ".pdf", ".svg")


def require_drawable(path: Path) -> None:
    """Refuse, before a study is run, a figure that could not be saved after it."""
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError(
            "Figures need Matplotlib. Install the extra 'figures', or: pip install matplotlib"
        )
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"Cannot draw {path}. End its name in one of: {', '.join(FORMATS)}.")
    if not path.expanduser().parent.is_dir():
        raise InputError(f"Cannot write {path}: its folder does not exist. Create it first.")


def save_kl(study: KlStudy, path: Path) -> None:
    """KL against rank for every case, and against seconds for the first and the last."""
    figure, axes = _figure(4, 3, (13, 14))
    panels = [(case, False) for case in study.curves] + [(PANELS[0], True), (HIGH_RANK, True)]
    for (case, timed), axis in zip(panels, axes, strict=False):
        _draw_curves(axis, study.curves[case], timed)
        axis.set_title(case.label, fontsize="medium")
    axes[-1].axis("off")
    axes[-1].legend(*axes[0].get_legend_handles_labels(), loc="center", frameon=False)
    _save(figure, "KL from the exact model, on simulated designs", path)


def save_estimates(estimates: Estimates, path: Path) -> None:
    """Box plots of each parameter's estimates, with whiskers that hold 95% of them."""
    figure, axes = _figure(1, len(ESTIMATED), (13, 4.5))
    for column, (parameter, axis) in enumerate(zip(ESTIMATED, axes, strict=True)):
        drawn = axis.boxplot(
            [rows[:, column] for rows in estimates.values()],
            tick_labels=list(estimates),
            whis=(2.5, 97.5),
            showfliers=False,
            patch_artist=True,
            medianprops={"color": "black"},
        )
        for box, name in zip(drawn["boxes"], estimates, strict=True):
            box.set_facecolor(METHODS[name].colour if name in METHODS else EXACT_COLOUR)
        axis.axhline(getattr(TRUTH, parameter), color="grey", linestyle="--")
        axis.set(xlabel="Method", ylabel=f"Estimated {parameter} ({UNITS[parameter]})")
    count = len(estimates["exact"])
    _save(figure, f"Estimates from {count:,} simulated fields; the truth is dashed", path)


def _draw_curves(axis: Any, curves: RankCurves, timed: bool) -> None:
    for method, kl in curves.kl.items():
        colour = METHODS["nn" if method == DOUBLED else method].colour
        x = curves.seconds[method] if timed else curves.ranks
        style = {"linestyle": "--", "fillstyle": "none"} if method == DOUBLED else {}
        axis.plot(x, kl, marker="o", color=colour, label=method, **style)
    axis.set(xlabel="Rank r", ylabel="KL (nats)", yscale="log")
    if timed:
        axis.set(xlabel="One evaluation on one core (seconds)", xscale="log")
        axis.tick_params(axis="x", which="minor", labelbottom=False)


def _figure(rows: int, columns: int, inches: tuple[float, float]) -> tuple[Any, list[Any]]:
    from matplotlib.figure import Figure

    figure = Figure(inches, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def _save(figure: Any, title: str, path: Path) -> None:
    figure.suptitle(title)
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=120)
