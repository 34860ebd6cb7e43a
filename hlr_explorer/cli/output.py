"""What the commands print: JSON for programs; tables and progress for people."""

import contextlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import click
from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from hlr_explorer.likelihood.approximation import Approximation
from hlr_explorer.progress import Report

# Names and units come from files, and must not be able to drive the terminal.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def print_json(result: Mapping[str, Any]) -> None:
    """Print one JSON object, in ASCII so that any console can carry it."""
    click.echo(json.dumps(result, indent=2, allow_nan=False))


def print_table(
    rows: Iterable[Sequence[Any]], header: Sequence[str] | None = None, title: str | None = None
) -> None:
    """Print aligned columns. Numbers get six digits, and None a dash."""
    cells = [[_cell(value) for value in row] for row in [*([header] if header else []), *rows]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    if title:
        click.secho(_cell(title), bold=True)
    for number, row in enumerate(cells):
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        click.secho(line.rstrip(), bold=(bool(header) and number == 0) or None)


def print_notes(notes: Iterable[str]) -> None:
    """Print notices and warnings under a table."""
    for note in notes:
        click.echo(f"- {_cell(note)}")


def described(approximation: Approximation) -> str:
    """An approximation in one line."""
    a = approximation
    tolerance = f" (tolerance {a.rank_tolerance:g})" if a.rank_tolerance else ""
    return f"{a.method}, rank {a.rank}{tolerance}, block {a.block}, order {a.order}"


@contextlib.contextmanager
def progress_bar() -> Iterator[Report]:
    """A bar on standard error, and the `Report` that moves it."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Bar(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda news: bar.update(task, description=news.message, completed=news.fraction)


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:,.2f}" if 1e4 <= abs(value) < 1e12 else f"{value:.6g}"
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    return _CONTROL.sub(" ", str(value))
