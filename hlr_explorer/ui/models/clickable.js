// The click handler of a Clickable. A click within an element that has data-send passes that to
// the server, and one on a button that has data-copy copies it.
const sender = event.target.closest("[data-send]")
const copier = event.target.closest("[data-copy]")

if (sender) {
  // Every change to the model replaces the button, and a keyboard must not lose its place with it.
  const root = this.getRootNode()
  const id = root.activeElement?.id
  root.keeper?.disconnect()
  root.keeper = new MutationObserver(() => {
    if (document.activeElement != document.body) return
    root.getElementById(id)?.focus({preventScroll: true})
  })
  if (id) root.keeper.observe(root, {childList: true, subtree: true})

  // The time makes a second click on the same thing a change too.
  const model = Bokeh.documents[0].get_model_by_id(this.dataset.model)
  model.tags = [sender.dataset.send, event.timeStamp]
}

async function copy(text) {
  try {
    await navigator.clipboard.writeText(text)
  } catch {
    // A class's server, reached over plain HTTP, is denied the clipboard's own interface.
    const box = Object.assign(document.createElement("textarea"), {value: text})
    document.body.append(box)
    box.select()
    document.execCommand("copy")
    box.remove()
  }
  copier.classList.add("copied")
  setTimeout(() => copier.classList.remove("copied"), 1500)
}

if (copier) copy(copier.dataset.copy)
