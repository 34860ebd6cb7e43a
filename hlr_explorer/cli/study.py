"""`hlr-explorer study`: the paper's simulation studies, run afresh."""

from dataclasses import asdict
from pathlib import Path

import click

from hlr_explorer.cli import options
from hlr_explorer.cli.output import print_json, print_notes, print_table, progress_bar
from hlr_explorer.quality import estimation_study, figures, paper
from hlr_explorer.quality.curves import DOUBLED, RankCurves
from hlr_explorer.quality.kl_study import KlStudy, kl_study
from hlr_explorer.quality.surfaces import ESTIMATED


@click.command()
@click.argument("name", type=click.Choice(["kl", "estimation"]))
@click.option(
    "--replicates",
    type=click.IntRange(min=1),
    help="How many designs to average (kl), or fields to fit (estimation).  "
    f"[default: 1 and {estimation_study.REPLICATES}]",
)
@click.option(
    "--figure",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also draw the results in this PNG, PDF or SVG file. Needs the extra 'figures'.",
)
@options.seed_option
@options.json_option
def study(name: str, replicates: int | None, figure: Path | None, seed: int, as_json: bool) -> None:
    """Repeat a study of Huang and Sun's paper on simulated data.

    `kl` gives each method's KL against rank. `estimation` fits many fields by each method and by
    exact maximum likelihood, and gives the mean squared errors.
    """
    if figure:
        figures.require_drawable(figure)
    if name == "kl":
        _kl(replicates or 1, seed, figure, as_json)
    else:
        _estimation(replicates or estimation_study.REPLICATES, seed, figure, as_json)


def _kl(replicates: int, seed: int, figure: Path | None, as_json: bool) -> None:
    with progress_bar() as show:
        result = kl_study(replicates, seed, show)
    if as_json:
        cases = [
            {"n": case.n, "ranks": case.ranks, "kl": curves.kl, "seconds": curves.seconds}
            | {name: getattr(case.covariance, name) for name in (*ESTIMATED, "smoothness")}
            for case, curves in result.curves.items()
        ]
        found = {"cases": cases, "hlr_least": result.wins, "comparisons": result.comparisons}
        settings = {"replicates": replicates, "seed": seed, "block": 1, "order": "given"}
        print_json(found | {"one_more_column": asdict(result.last_column)} | settings)
    else:
        for case, curves in result.curves.items():
            _print_curves(f"KL on simulated designs: {case.label}", curves)
        print_notes(_findings(result))
    if figure:
        figures.save_kl(result, figure)


def _print_curves(title: str, curves: RankCurves) -> None:
    columns = [curves.ranks, *([f"{kl:.4g}" for kl in each] for each in curves.kl.values())]
    timed = "hlr", DOUBLED
    columns += [[f"{1000 * seconds:.3g}" for seconds in curves.seconds[name]] for name in timed]
    header = ["r", *curves.kl, *(f"ms, {name}" for name in timed)]
    print_table(zip(*columns, strict=True), header, title)
    click.echo()


def _findings(result: KlStudy) -> list[str]:
    column = result.last_column
    return [
        f"hlr has the least KL of the five methods in {result.wins} of {result.comparisons} cases "
        f"(the first {len(paper.PANELS)} tables). The last table is not one of the paper's.",
        f"'{DOUBLED}' reads the same neighbours as hlr at r, and can never have more KL.",
        f"One more column ({paper.ONE_MORE_COLUMN.label}): nn at rank {column.rank} has KL "
        f"{column.single:.4g}; with {column.rank - 1} singles and a pair, {column.pair:.4g} "
        f"({-column.gain:+.2%}).",
    ]


def _estimation(replicates: int, seed: int, figure: Path | None, as_json: bool) -> None:
    rank = estimation_study.RANK
    with progress_bar() as show:
        estimates = estimation_study.estimation_study(replicates, rank, seed, show)
    errors = estimation_study.mean_squared_errors(estimates)
    notices = list(filter(None, [estimation_study.limit_notice(estimates)]))
    if as_json:
        settings = {"replicates": replicates, "seed": seed, "rank": rank, "block": 1}
        print_json({"mse": errors} | settings | {"order": "given", "notices": notices})
    else:
        rows = [
            [name, *(f"{own[p]:.6f} (x {own[p] / errors['exact'][p]:.2f})" for p in ESTIMATED)]
            for name, own in errors.items()
        ]
        title = f"Mean squared errors, and their ratio to exact: {replicates:,} simulated fields"
        print_table(rows, ["method", *ESTIMATED], title)
        print_notes([f"Rank {rank}, sill 1, {paper.PANELS[0].label}.", *notices])
    if figure:
        figures.save_estimates(estimates, figure)
