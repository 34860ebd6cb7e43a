"""The drop zone, which sends files to the server's disk a piece at a time."""

import base64
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from panel.custom import JSComponent
from panel.io import hold

from hlr_explorer.errors import InputError

MAX_UPLOAD_BYTES = 512 * 2**20
_SIDECARS = (".prj", ".tfw", ".xml", ".shx", ".dbf", ".cpg", ".sbn", ".sbx", ".qmd")


class Upload:
    """The files of one drop, as they arrive in a new folder within `parent`."""

    def __init__(self, parent: Path, sizes: list[tuple[str, int]]) -> None:
        self._due = [(_safe(str(name)), int(size)) for name, size in sizes]
        total = sum(max(size, 0) for _, size in self._due)
        if not 0 < len(self._due) == len(dict(self._due)) <= 8:
            raise InputError("Drop one data file, with any that go with it, such as a .prj.")
        if total > MAX_UPLOAD_BYTES:
            raise InputError(
                f"{self._due[0][0]} has {total / 1e6:,.0f} MB, and the drop zone takes 500 MB. "
                "Open it by its path instead."
            )
        parent.mkdir(parents=True, exist_ok=True)
        if shutil.disk_usage(parent).free < 2 * total:
            raise InputError("The server's disk has no room for this file. Free some space.")
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        names = sorted(dict(self._due), key=lambda name: name.lower().endswith(_SIDECARS))
        self.path = self.folder / names[0]

    @property
    def is_complete(self) -> bool:
        """Whether every byte has come."""
        return not self._due

    def add(self, piece: bytes) -> None:
        """Append the next piece of the file whose turn it is."""
        name, left = self._due[0]
        if len(piece) > left:
            raise InputError(f"{name} changed while it was being sent. Drop it again.")
        with (self.folder / name).open("ab") as file:
            file.write(piece)
        self._due[:1] = [(name, left - len(piece))] if left > len(piece) else []

    def discard(self) -> None:
        """Delete what has come."""
        shutil.rmtree(self.folder, ignore_errors=True)


def _safe(name: str) -> str:
    """A name that is one ordinary file's on every system."""
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name)[-60:].strip(". ") or "data"


class DropZone(JSComponent):
    """Calls `arrived(path)` once a dropped or chosen file is on the disk, or else `refused(why)`.

    The browser waits for each piece to be written before it sends the next. So no message nears
    the websocket's limit, and the file is never in memory, as it would be with Panel's dropper.
    """

    _upload: Upload | None = None

    _esm = """
    const PIECE = 2 ** 21
    const INVITATION = "Drop a file here, or click (500 MB at most)"

    const encoded = blob => new Promise((resolve, reject) => {
      const reader = new FileReader()
      reader.onload = () => resolve(reader.result.split(",")[1] ?? "")
      reader.onerror = reject
      reader.readAsDataURL(blob)
    })

    export function render({model}) {
      const input = Object.assign(document.createElement("input"), {type: "file", hidden: true})
      input.multiple = true
      input.className = "data-upload"
      const zone = Object.assign(document.createElement("button"), {className: "drop-target"})
      zone.textContent = INVITATION

      let answer
      model.on("msg:custom", accepted => answer(accepted))
      const ask = message => new Promise(resolve => { answer = resolve; model.send_msg(message) })

      async function transfer(files) {
        if (!await ask({sizes: files.map(file => [file.name, file.size])})) return
        for (const file of files)
          for (let at = 0; at == 0 || at < file.size; at += PIECE) {
            zone.textContent = `Sending ${Math.floor(100 * at / (file.size || 1))}%: ${file.name}`
            if (!await ask({piece: await encoded(file.slice(at, at + PIECE))})) return
          }
      }

      async function send(files) {
        if (zone.disabled || !files.length) return
        zone.disabled = true
        await transfer(files).catch(() => ask({}))
        zone.disabled = false
        zone.textContent = INVITATION
        input.value = ""
      }

      input.onchange = () => send([...input.files])
      zone.onclick = () => input.click()
      zone.ondragover = event => { event.preventDefault(); zone.classList.add("over") }
      zone.ondragleave = () => zone.classList.remove("over")
      zone.ondrop = event => {
        event.preventDefault()
        zone.classList.remove("over")
        send([...event.dataTransfer.files])
      }
      const holder = document.createElement("div")
      holder.append(zone, input)
      return holder
    }
    """

    def __init__(
        self, folder: Path, arrived: Callable[[Path], None], refused: Callable[[str], None]
    ) -> None:
        super().__init__(margin=0, sizing_mode="stretch_width")
        self._folder, self._arrived, self._refused = folder, arrived, refused

    @hold()
    def _handle_msg(self, data: Any) -> None:
        try:
            self._take(data)
        except InputError as error:
            self._give_up(str(error))
        except OSError as error:
            self._give_up(f"The file could not be stored: {error.strerror}. Drop it again.")
        except (LookupError, TypeError, ValueError):
            self._give_up("The browser could not send that. Drop a file; zip a Zarr folder first.")
        else:
            self._send_msg(True)

    def _take(self, message: dict[str, Any]) -> None:
        if "sizes" in message:
            self._discard()
            self._upload = Upload(self._folder, message["sizes"])
            return
        if self._upload is None:
            raise LookupError
        self._upload.add(base64.b64decode(message["piece"]))
        if self._upload.is_complete:
            path, self._upload = self._upload.path, None
            self._arrived(path)

    def _give_up(self, why: str) -> None:
        self._discard()
        self._refused(why)
        self._send_msg(False)

    def _discard(self) -> None:
        if self._upload is not None:
            self._upload.discard()
            self._upload = None
