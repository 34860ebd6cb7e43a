"""The package's messages name options as the command line does. The page names its controls."""

import re

# Whole phrases first, where the sentence reads better rewritten.
_PHRASES = {
    r" Choose another with --select .*": "",
    r"--select (.+?)=\S*[A-Z]": r"the drop-down “\1”",
    r"use --nodata (\S+)\.": r"enter \1 as a no-data value, under Options.",
    r"--keep-out-of-range keeps them": "see Options to keep them",
    r"--x and --y": "X and Y, under Options",
    r" \(--x .+? --y .+?\)": "",
    r"--crs (EPSG:\d+) --x (.+?) --y (.+?)\.$": r"the system \1, X \2 and Y \3, under Options.",
    r"--x (.+?) --y (.+?)\.$": r"\1 as X and \2 as Y, under Options.",
    r"use --crs (EPSG:\d+)": r"enter \1 as the coordinate system, under Options",
    r"--weighting scales": "weighting by scale",
    r"`hlr-explorer fit --out`": "the command line",
    r", or pass --overwrite": "",
    r"--mask: land, none or a file": "“Within”",
    r" \(--[a-z][a-z-]*( [a-z]+)?\)": "",
}
_CONTROLS = {
    "at": "“Predict at”",
    "crs": "“Coordinate system” under Options",
    "data-dir": "a shared folder",
    "distance": "“Distances” under Options",
    "fix": "“Fix parameters”",
    "layer": "“Add a layer” under Options",
    "mask": "“Within”",
    "nodata": "“No-data values” under Options",
    "noise-sd": "“Known error” under Options",
    "on-layer": "a layer's grid",
    "outside": "“Everywhere”",
    "select": "the selection",
    "variable": "the drop-down “Variable”",
    "where": "“Keep where”",
}
_FLAG = re.compile(r"(?<![\w/\\.-])--([a-z][a-z-]*)")


def in_app_words(message: str) -> str:
    """A message with no flag in it. One that is not listed has a control of its own name."""
    for phrase, words in _PHRASES.items():
        message = re.sub(phrase, words, message)
    return _FLAG.sub(lambda flag: _control(flag[1]), message)


def asks_for_variable(message: str) -> bool:
    """Whether a file was refused only because several of its variables could be meant."""
    return message.startswith("More than one variable could be meant")


def _control(flag: str) -> str:
    return _CONTROLS.get(flag, f"“{flag.replace('-', ' ').capitalize()}”")
