"""A button that reads a small text file in the browser."""

import param
from panel.custom import JSComponent


class OutlinePicker(JSComponent):
    """Sets `content` to the chosen file's text, or `refusal` if it is too large to send.

    Panel's own file input would lose a file over the websocket's limit without a word.
    """

    content = param.String("")
    refusal = param.String("")

    _esm = """
    const LARGEST_MB = 15

    export function render({model}) {
      const input = Object.assign(document.createElement("input"), {type: "file", hidden: true})
      input.accept = ".geojson,.json"
      input.onchange = async () => {
        const [file] = input.files
        if (file.size > LARGEST_MB * 1e6)
          model.refusal = `${file.name} is over ${LARGEST_MB} MB. Simplify the outline in a GIS.`
        else
          model.content = await file.text() || " "
        input.value = ""
      }
      const button = Object.assign(document.createElement("button"), {className: "plain-button"})
      button.textContent = "GeoJSON…"
      button.title = "Use the outline of a catchment, from a GeoJSON file, as the region."
      button.onclick = () => input.click()
      const holder = document.createElement("div")
      holder.append(button, input)
      return holder
    }
    """
