"""The command line. Each command parses its options, calls the library and prints."""

import difflib
import importlib
import io
import sys
import warnings
from pathlib import Path
from typing import Any

import click

from hlr_explorer.errors import InputError

# Each is defined under its own name in the module of that name, and imported only when used.
COMMANDS = ("serve", "info", "loglik", "kl", "fill", "fit", "predict", "study")
_FITTING = ("fill", "fit")


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(importlib.import_module(f"{__name__}.{cmd_name}"), cmd_name)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or args[0] not in (*COMMANDS, "--help", "-h", "--version"):
            meant = difflib.get_close_matches(args[0], COMMANDS, 1) if args else []
            if meant and args[0].isalpha() and not Path(args[0]).exists():
                ctx.fail(f"There is no command or file {args[0]!r}. Did you mean {meant[0]!r}?")
            args = ["serve", *args]
        if args[0] in _FITTING and len(args) > 1 and not {"-h", "--help"} & set(args):
            # Before the command's own imports, which take a second or two.
            importlib.import_module("hlr_explorer.likelihood.first_run").compile_ahead()
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        # A console that cannot show a character gets a stand-in rather than a traceback.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except InputError as error:
            raise _Refusal(str(error)) from None
        except MemoryError:
            raise _Refusal("Out of memory. Choose a smaller region or a lower rank.") from None


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="hlr-explorer")
def main() -> None:
    """Fit Gaussian processes to millions of soil-moisture points.

    With no command, `hlr-explorer [FILE]` opens the app. FILE is a path, or one of the simulated
    samples: sample:basin, sample:basin-points, sample:survey or sample:season.
    """
