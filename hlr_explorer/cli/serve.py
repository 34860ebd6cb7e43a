"""`hlr-explorer [FILE]`: the app."""

import gc
from dataclasses import replace
from pathlib import Path

import click

from hlr_explorer.cli.data_options import data_options
from hlr_explorer.data.region import Region
from hlr_explorer.data.source import Source


@click.command()
@data_options
@click.option("--port", type=click.IntRange(1, 65535), help="[default: 5006, or the next free]")
@click.option("--no-browser", is_flag=True, help="Print the app's address without opening it.")
@click.option(
    "--address",
    default="127.0.0.1",
    show_default=True,
    help="Where to listen. 0.0.0.0 opens the app to other machines, such as a class's.",
)
@click.option(
    "--data-dir",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    envvar="HLR_EXPLORER_DATA_DIR",
    help="The only folder that the app may read and write.",
)
def serve(
    source: Source,
    region: Region | None,
    port: int | None,
    no_browser: bool,
    address: str,
    data_dir: Path | None,
) -> None:
    """Open the app in a browser, on FILE or else on a simulated basin."""
    # Here, so that `--help` need not wait for Panel. Modules are never garbage, and searching
    # them for it would slow both this start and every later collection.
    gc.disable()
    from bokeh.settings import settings

    from hlr_explorer.ui.serving import server
    from hlr_explorer.ui.serving.site import Site

    gc.freeze()
    gc.enable()
    settings.perform_document_validation = False  # It only logs, and every page would wait for it.

    if not source.path.startswith("sample:"):
        path = Path(source.path).expanduser()
        if data_dir and not path.exists():
            path = data_dir / path
        source = replace(source, path=str(path.resolve()))
    server.serve(Site(source, data_dir, region), address, port, not no_browser, click.echo)


_file = next(parameter for parameter in serve.params if parameter.name == "file")
_file.required, _file.default = False, ("sample:basin",)
