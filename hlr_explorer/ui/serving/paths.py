"""Which of the server's files a visitor may read and write."""

import ipaddress
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hlr_explorer.data.memory import is_held
from hlr_explorer.data.source import Source, split_part
from hlr_explorer.errors import InputError

PROXY_HEADERS = {"forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip"}


@dataclass(frozen=True)
class Paths:
    """The guard that every path from the page passes, for reading and for writing.

    Attributes
    ----------
    local
        Whether the visitor sits at the server's own machine.
    root
        The folder that confines everyone, if there is one. Without it a local visitor reaches
        the whole disk, and any other visitor none of it.
    uploads
        The visitor's own folder for dropped files, which may not exist yet.
    offered
        The file named when the server was started, which everyone may read.
    """

    local: bool
    root: Path | None
    uploads: Path
    offered: Path | None = None

    @property
    def home(self) -> Path | None:
        """Where relative paths start, or None if this visitor may not browse."""
        return self.root or (Path.cwd() if self.local else None)

    def checked(self, source: Source) -> Source:
        """A source with absolute paths, or an error if one is out of bounds."""
        layers = tuple(replace(each, path=str(self.readable(each.path))) for each in source.layer)
        if source.path.startswith("sample:") or is_held(source.path):
            return replace(source, layer=layers)
        return replace(source, path=str(self.readable(source.path)), layer=layers)

    def readable_part(self, text: str) -> str:
        """As `readable`, for FILE or FILE#PART. Only a path that has passed is looked up."""
        file, part = split_part(self.readable(text))
        return str(self.readable(file)) + ("" if part is None else f"#{part}")

    def readable(self, text: str | Path) -> Path:
        """The absolute path of a file to read, or an error if it is out of bounds."""
        path = self._absolute(text)
        if path == self.offered or path.is_relative_to(self.uploads.resolve()):
            return path
        self._confine(path, text)
        if self.root and path.is_dir():
            # A Zarr store is a folder, and any of its chunks could be a link.
            for link in filter(Path.is_symlink, path.rglob("*")):
                self._confine(link.resolve(), text)
        return path

    def writable(self, text: str | Path) -> Path:
        """The absolute path of a file to write or a folder to list, or an error as above."""
        path = self._absolute(text)
        self._confine(path, text)
        return path

    def _absolute(self, text: str | Path) -> Path:
        try:
            path = Path(text).expanduser() if self.local else Path(text)
            # On Windows, merely resolving \\host\share contacts that host.
            if not self.local and path.drive.startswith(("\\\\", "//")):
                raise ValueError
            return ((self.home or self.uploads) / path).resolve()
        except (OSError, RuntimeError, ValueError):
            raise InputError(f"{str(text)!r} is not a usable path. Check its spelling.") from None

    def _confine(self, path: Path, text: str | Path) -> None:
        if self.root and not path.is_relative_to(self.root.resolve()):
            raise InputError(
                f"{text} is outside the folder that this server shares. "
                "Choose a file inside it, or upload your own."
            )
        if not self.root and not self.local:
            raise InputError(
                "This server shares no folder with other machines. Choose a sample or upload "
                "a file, or ask its owner to start it with a shared folder."
            )


def shared_folder() -> Path | None:
    """The folder that the environment names for a server started by `panel serve`."""
    folder = os.environ.get("HLR_EXPLORER_DATA_DIR")
    return Path(folder).resolve() if folder else None


def is_local(request: Any) -> bool:
    """Whether an HTTP request came from this machine directly, and was addressed to it.

    A proxy connects from loopback on behalf of anyone, so its requests do not count.
    """
    if PROXY_HEADERS & {name.lower() for name in request.headers}:
        return False
    # Unlike `remote_ip`, the socket's address cannot be set by a header.
    context = getattr(request.connection, "context", None)
    peer = getattr(context, "address", None) or ("",)
    return is_loopback(peer[0]) and is_loopback(request.host_name)


def is_loopback(host: str) -> bool:
    """Whether a name or an address can only mean this machine."""
    try:
        return host == "localhost" or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False
