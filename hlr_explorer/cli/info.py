"""`hlr-explorer info`: what a file holds, and how it was read."""

import click

from hlr_explorer.cli import series
from hlr_explorer.cli.data_options import data_options
from hlr_explorer.cli.options import json_option
from hlr_explorer.cli.output import print_json, print_notes, print_table
from hlr_explorer.data import crs as systems
from hlr_explorer.data.field import Field
from hlr_explorer.data.opening import read_field
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source
from hlr_explorer.data.whereabouts import extent_in_degrees, place_in_words


@click.command()
@data_options
@json_option
def info(source: Source, region: Region | None, as_json: bool) -> None:
    """What FILE holds, what was chosen from it, and what was dropped."""
    if series.described(source, region, as_json):
        return
    field = read_field(source, region)
    summary = {
        "min": float(field.values.min()),
        "mean": float(field.values.mean()),
        "max": float(field.values.max()),
    }
    if as_json:
        print_json(
            {
                "n": field.n,
                "times": series.count_times(source, region),
                **summary,
                "bounds": field.bounds,
                "variable": field.variable,
                "units": field.units,
                "gridded": (field.grid or field.uneven_grid) is not None,
                "degrees": extent_in_degrees(field),
                "date": field.date,
                "crs": field.crs,
                "distance_unit": field.metric.unit,
                "notices": field.notices,
                "warnings": field.warnings,
            }
        )
        return
    rows = [(name, f"{value:.6g} {field.units}") for name, value in summary.items()]
    rows += [("date", field.date)] if field.date else []
    print_table([("valid readings", field.n), *rows, *_places(field)], title=field.variable)
    print_notes(notice for notice in field.notices if notice not in field.warnings)
    print_notes(f"WARNING: {warning}" for warning in field.warnings)


def _places(field: Field) -> list[tuple[str, str]]:
    west, south, east, north = field.bounds
    unit = "°" if field.in_degrees else f" {field.coordinate_unit}"
    grid, layout = field.grid or field.uneven_grid, "scattered points"
    if grid is not None:
        cell = f"{grid.dx:.6g} × {grid.dy:.6g}{unit}"
        size = "each" if grid.is_even else "unevenly spaced, on average"
        layout = f"grid of {grid.columns:,} × {grid.rows:,} cells, {size} {cell}"
    return [
        ("west to east", f"{west:.8g} to {east:.8g}{unit}"),
        ("south to north", f"{south:.8g} to {north:.8g}{unit}"),
        ("place", place_in_words(field) or "not known"),
        ("layout", layout),
        ("coordinate system", systems.title(field.crs) if field.crs else "not known"),
        ("distances", f"{field.metric.unit} ({field.metric.kind})"),
    ]
