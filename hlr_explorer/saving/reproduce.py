"""The Python, or the command, that makes a fit again.

The rank, block and order are always spelt out, since their defaults may change.
"""

import csv
import io
import os
import re
import shlex
from typing import Any

from hlr_explorer.data.source import Source
from hlr_explorer.estimation.analysis import Analysis
from hlr_explorer.estimation.result import Fit

NO_FILE = "your-data.csv"


def as_python(fit: Fit) -> str:
    """A script that ends with the fitted `model`. Names from a file appear only as literals."""
    analysis = fit.analysis
    source = analysis.source or Source(NO_FILE)
    reading = _reading(source) | {"select": dict(source.select)}
    if region := analysis.region:
        box = not region.rings and region.crs is None
        edges = region.west, region.south, region.east, region.north
        reading["region"] = edges if box else region.text
    reading["covariates"] = analysis.preparation.covariates
    if fit.blend is None:
        fitting = _model(analysis) | {"fix": dict(analysis.fixed)} | _sampling(analysis)
        calls = [
            _call("approximation = hx.Approximation", [], vars(analysis.approximation)),
            _call("model = hx.fit", ["field", "approximation=approximation"], fitting),
        ]
    else:
        calls = [_call("model = hx.fit", ["field", "auto=True"], _sampling(analysis))]
    return "\n".join(
        [
            "import hlr_explorer as hx",
            "",
            _call("field = hx.open_field", [repr(source.path)], reading),
            *calls,
            "print(model)",
            "",
        ]
    )


def as_command(fit: Fit, powershell: bool = os.name == "nt") -> str:
    """One command for a POSIX shell, or for PowerShell on Windows."""
    analysis = fit.analysis
    source = analysis.source or Source(NO_FILE)
    model = {
        **_model(analysis),
        "fix": tuple(f"{name}={value!r}" for name, value in analysis.fixed),
        **vars(analysis.approximation),
    }
    options = _reading(source) | {
        "select": tuple(map("=".join, source.select)),
        "region": analysis.region and analysis.region.text,
        **(model if fit.blend is None else {"auto": True}),
        "covariates": _listed(analysis.preparation.covariates),
        **_sampling(analysis),
    }
    words = [source.path]
    for name, value in _given(options).items():
        flag = "--" + name.replace("_", "-")
        for each in value if isinstance(value, tuple) else [value]:
            words += [flag] if each is True else [flag, str(each)]
    return " ".join(["hlr-explorer fit", *map(_powershell if powershell else _posix, words)])


def _reading(source: Source) -> dict[str, Any]:
    return source.keywords()


def _model(analysis: Analysis) -> dict[str, Any]:
    return {
        "family": analysis.family,
        **vars(analysis.preparation),
        "anisotropic": analysis.anisotropic,
        "ml": analysis.ml,
        "weighting": None if analysis.weighting == "points" else analysis.weighting,
    }


def _sampling(analysis: Analysis) -> dict[str, Any]:
    holdout = analysis.holdout
    return {
        "holdout": holdout and holdout.count,
        "holdout_kind": holdout and holdout.kind,
        "seed": analysis.seed or None,
    }


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value}


def _call(function: str, arguments: list[str], options: dict[str, Any]) -> str:
    arguments = arguments + [f"{name}={value!r}" for name, value in _given(options).items()]
    return "\n".join([f"{function}(", *(f"    {argument}," for argument in arguments), ")"])


def _listed(names: tuple[str, ...]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(names)
    return text.getvalue().removesuffix("\r\n")


def _posix(word: str) -> str:
    if word.isprintable():
        return shlex.quote(word)
    # A terminal would obey a pasted control character, even between quotes.
    return "$'" + "".join(f"\\x{byte:02x}" for byte in os.fsencode(word)) + "'"


def _powershell(word: str) -> str:
    if re.fullmatch(r"[a-z-]+|\d+", word):
        return word
    # PowerShell ends a string at a typographic quote too.
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
