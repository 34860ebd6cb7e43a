// The parts of the page that need no server: the tabs, the sidebar, the theme and the address.
const explorer = (() => {
  const root = document.documentElement
  const tabs = () => [...document.querySelectorAll("[role=tab]")]
  let bridge = null

  // Bokeh puts every widget, toolbar and tooltip in a shadow root that page styles cannot enter.
  // One sheet adopted by them all reaches those that Panel's own options do not.
  const sheet = new CSSStyleSheet()
  sheet.replaceSync(document.getElementById("component-styles").textContent)
  const attachShadow = Element.prototype.attachShadow
  Element.prototype.attachShadow = function (options) {
    const shadow = attachShadow.call(this, options)
    shadow.adoptedStyleSheets = [sheet]
    helpIcons.observe(shadow, {childList: true})
    shadow.addEventListener("focusin", ({target}) => hover(target, "mouseenter"))
    for (const kind of ["focusout", "click"])
      shadow.addEventListener(kind, ({target}) => hover(target, "mouseleave"))
    shadow.addEventListener("keydown", ({target, key}) => key == "Escape" && hover(target, "mouseleave"))
    return shadow
  }

  // Bokeh shows help only to a pointer. The keyboard gets it by standing in for one.
  const helpIcons = new MutationObserver(changes => {
    for (const {target} of changes)
      for (const icon of target.querySelectorAll(".bk-description"))
        Object.assign(icon, {tabIndex: 0, role: "img", ariaRoleDescription: "help"})
  })

  function hover(element, kind) {
    if (kind == "mouseenter" && !element.matches(":focus-visible")) return
    if (element.matches(".bk-description")) element.dispatchEvent(new Event(kind))
    if (element.matches(".bk-btn")) element.getRootNode().host.dispatchEvent(new Event(kind))
  }

  // Only the browser knows a double click from two clicks: the server hears them at its own pace.
  addEventListener("click", event => {
    if (event.detail > 1 && event.composedPath().some(node => node.matches?.(".once")))
      event.stopPropagation()
  }, {capture: true})

  // Learn has its own choice, since a projector wants the whole width for it.
  const phone = matchMedia("(max-width: 759px)")
  const folded = {lesson: true, work: phone.matches}
  const mode = () => root.dataset.front == "Learn" ? "lesson" : "work"

  function fold(away) {
    root.dataset.folded = folded[mode()] = away
    document.getElementById("fold").ariaExpanded = !away
  }

  function inAddress(name, value) {
    const address = new URL(location)
    if (value) address.searchParams.set(name, value)
    else address.searchParams.delete(name)
    history.replaceState(null, "", address)
  }

  const darkSystem = matchMedia("(prefers-color-scheme: dark)")
  let chosen = new URLSearchParams(location.search).get("theme") ?? localStorage.getItem("theme")

  function paint() {
    root.dataset.theme = chosen ?? (darkSystem.matches ? "dark" : "light")
    for (const view of window.Bokeh?.index.all_views() ?? []) view.request_repaint?.()
  }

  function showTab(name) {
    for (const tab of tabs()) {
      const front = tab.dataset.tab == name
      tab.setAttribute("aria-selected", front)
      document.getElementById(tab.getAttribute("aria-controls")).hidden = !front
    }
    root.dataset.front = name
    fold(folded[mode()] || phone.matches)
    inAddress("tab", name == tabs()[0].dataset.tab ? null : name)
    if (bridge) bridge.text = name
  }

  // A view's own `ready` will not do: it never settles once Bokeh has merged two of its paints.
  function isDrawn({el, child_models = [], child_views = []}) {
    return el.isConnected && child_views.length == child_models.length && child_views.every(isDrawn)
  }

  paint()
  darkSystem.addEventListener("change", paint)
  addEventListener("DOMContentLoaded", () => {
    document.getElementById("theme").onclick = () => {
      chosen = root.dataset.theme == "dark" ? "light" : "dark"
      localStorage.setItem("theme", chosen)
      paint()
    }
    document.getElementById("fold").onclick = () => fold(!folded[mode()])
    phone.addEventListener("change", () => fold(phone.matches || mode() == "lesson"))
    const last = new URLSearchParams(location.search).get("tab")
    showTab((tabs().find(tab => tab.dataset.tab == last) ?? tabs()[0]).dataset.tab)
    tabs().forEach((tab, _, all) => {
      tab.onclick = () => showTab(tab.dataset.tab)
      tab.onkeydown = ({key}) => {
        const step = {ArrowLeft: -1, ArrowRight: 1}[key]
        const shown = all.filter(each => !each.hidden)
        const next = step && shown.at((shown.indexOf(tab) + step) % shown.length)
        if (next) {
          next.focus()
          next.click()
        }
      }
    })
  })

  return {
    showTab,
    connect(model) {
      bridge = model
      bridge.text = root.dataset.front
    },
    async reportWhenDrawn(model) {
      if (!model.disabled) return
      do await new Promise(resolve => setTimeout(resolve, 20))
      while (!Bokeh.index.roots.every(isDrawn))
      model.disabled = false
    },
    remember(workspace) {
      inAddress("workspace", workspace)
      root.dataset.workspace = workspace
    },
    online(connected) {
      // Leaving the page also closes the connection, and that needs no notice.
      setTimeout(() => document.getElementById("offline").hidden = connected, 1000)
    },
  }
})()
