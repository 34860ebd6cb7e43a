// Shows the server's HTML. A click within an element that has data-send passes that to the
// server, and one on a button that has data-copy copies it.
export function render({model, el}) {
  function draw() {
    const focused = el.getRootNode().activeElement?.id
    el.innerHTML = model.html
    if (focused) el.querySelector(`#${focused}`)?.focus()
  }

  async function copy(button) {
    try {
      await navigator.clipboard.writeText(button.dataset.copy)
    } catch {
      // A class's server, reached over plain HTTP, is denied the clipboard's own interface.
      const box = Object.assign(document.createElement("textarea"), {value: button.dataset.copy})
      document.body.append(box)
      box.select()
      document.execCommand("copy")
      box.remove()
    }
    button.classList.add("copied")
    setTimeout(() => button.classList.remove("copied"), 1500)
  }

  el.addEventListener("click", ({target}) => {
    const copier = target.closest("[data-copy]")
    const sender = target.closest("[data-send]")
    if (copier) copy(copier)
    if (sender) model.send_msg(sender.dataset.send)
  })
  model.on("html", draw)
  draw()
}
