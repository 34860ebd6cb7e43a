// The parts of the page that need no server: the tabs, the theme and the address.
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
    return shadow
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
    tabs().forEach((tab, index, all) => {
      tab.onclick = () => showTab(tab.dataset.tab)
      tab.onkeydown = ({key}) => {
        const step = {ArrowLeft: -1, ArrowRight: 1}[key]
        const next = step && all.at((index + step) % all.length)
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
      showTab(document.querySelector("[role=tab][aria-selected=true]").dataset.tab)
    },
    async reportWhenDrawn(model) {
      if (!model.disabled) return
      do await new Promise(resolve => setTimeout(resolve, 20))
      while (!Bokeh.index.roots.every(isDrawn))
      model.disabled = false
    },
    remember(workspace) {
      const address = new URL(location)
      address.searchParams.set("workspace", workspace)
      history.replaceState(null, "", address)
      root.dataset.workspace = workspace
    },
    online(connected) {
      // Leaving the page also closes the connection, and that needs no notice.
      setTimeout(() => document.getElementById("offline").hidden = connected, 1000)
    },
  }
})()
