"""`python -m hlr_explorer` is the `hlr-explorer` command."""

from hlr_explorer.cli import main

if __name__ == "__main__":
    main(prog_name="hlr-explorer")
