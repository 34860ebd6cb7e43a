"""The file picker: the server's folders, as far as the visitor may see them."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import param
from panel.custom import JSComponent

from hlr_explorer.data.reading.formats import is_zarr
from hlr_explorer.errors import InputError
from hlr_explorer.ui.parts.listening import held
from hlr_explorer.ui.serving.paths import Paths
from hlr_explorer.ui.session.several import holds_days
from hlr_explorer.ui.session.state import State

_MOST_ENTRIES = 2000
_UP = "../"
_ALL = "Open all as one series"


def listing(paths: Paths, folder: Path) -> list[str]:
    """What may be opened in a folder: the way up, the folders with a "/", then the files."""
    folder = paths.writable(folder)
    try:
        children = sorted(folder.iterdir(), key=lambda child: child.name.casefold())
    except OSError as error:
        raise InputError(f"Cannot list {folder}: {error.strerror}. Choose another.") from None
    up, folders, files = list[str](), list[str](), list[str]()
    with suppress(InputError):
        up += [_UP] if paths.writable(folder.parent) != folder else []
    for child in children[:_MOST_ENTRIES]:
        with suppress(InputError, OSError):
            if child.name.isprintable() and not child.name.startswith("."):
                is_folder = paths.writable(child).is_dir() and not is_zarr(child)
                (folders if is_folder else files).append(child.name + "/" * is_folder)
    return [*up, *[_ALL] * holds_days(folder), *folders, *files]


class FolderList(JSComponent):
    """A folder's name over a button for each of its entries. A click sends the entry."""

    title = param.String("")
    entries = param.List([])

    _esm = """
    export function render({model}) {
      const title = Object.assign(document.createElement("div"), {className: "help folder-name"})
      const list = Object.assign(document.createElement("div"), {className: "folder-entries"})
      const fill = () => {
        const focused = list.matches(":focus-within")
        title.textContent = model.title
        list.replaceChildren(...model.entries.map(entry => Object.assign(
          document.createElement("button"),
          {textContent: entry, title: entry, onclick: () => model.send_msg(entry)},
        )))
        if (focused) list.firstChild?.focus()
      }
      model.on(["title", "entries"], fill)
      fill()
      const holder = document.createElement("div")
      holder.append(title, list)
      return holder
    }
    """


class FilePicker:
    """Shows a folder when asked, and calls `chosen` with the file that is clicked."""

    def __init__(self, state: State, chosen: Callable[[Path], None]) -> None:
        self._state, self._chosen, self._folder = state, chosen, state.paths.home
        self.view = FolderList(visible=False, margin=0, sizing_mode="stretch_width")
        self.view.on_msg(held(self._clicked))

    def toggle(self) -> None:
        """Show the last folder, or put the list away."""
        if self.view.visible:
            self.view.visible = False
        elif self._folder is not None:
            self.show(self._folder)

    def show(self, folder: Path) -> None:
        """List a folder."""
        with self._state.guard():
            entries = listing(self._state.paths, folder)
            self._folder = self._state.paths.writable(folder)
            self.view.param.update(title=str(self._folder), entries=entries, visible=True)

    def _clicked(self, event: Any) -> None:
        entry = event.data
        if self._folder is None or entry not in self.view.entries:
            return
        if entry.endswith("/"):
            self.show(self._folder / entry)
        else:
            self.view.visible = False
            self._chosen(self._folder if entry == _ALL else self._folder / entry)
