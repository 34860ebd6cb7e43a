// Saves a plot for print: dark on white whatever the theme, and 300 dots an inch at six inches.
// The tool's `tags` may hold the file's name, and a caption to write under the plot.
// It is no module, since a report's security policy would not load one.
const LEAST_PIXELS = 1800

function painted(view, ratio) {
  const root = document.documentElement, {theme} = root.dataset
  const screen = Object.getOwnPropertyDescriptor(window, "devicePixelRatio")
  // A legend keeps its symbols on small canvases of their own, at the screen's resolution.
  const paintLegends = () => {
    for (const part of view.renderer_views.values()) part._paint_glyphs?.()
  }
  Object.defineProperty(window, "devicePixelRatio", {value: ratio, configurable: true})
  root.dataset.theme = "light"
  try {
    paintLegends()
    return view.export("png").canvas
  } finally {
    Object.defineProperty(window, "devicePixelRatio", screen)
    root.dataset.theme = theme
    paintLegends()
  }
}

const view = Bokeh.index.find_one(plot)
const ratio = Math.max(3, Math.ceil(LEAST_PIXELS / view.bbox.width))
const picture = painted(view, ratio)
const [name = plot.name || plot.left[0]?.axis_label || "plot", caption = ""] = cb_obj.tags

const page = document.createElement("canvas")
page.width = picture.width
page.height = picture.height + (caption ? 18 * ratio : 0)
const pen = page.getContext("2d")
pen.fillStyle = "white"
pen.fillRect(0, 0, page.width, page.height)
pen.drawImage(picture, 0, 0)
pen.fillStyle = "#586477"
pen.font = `${10 * ratio}px Helvetica, Arial, sans-serif`
const shrink = Math.min(1, (page.width - 12 * ratio) / pen.measureText(caption).width)
pen.font = `${10 * ratio * shrink}px Helvetica, Arial, sans-serif`
pen.fillText(caption, 6 * ratio, page.height - 6 * ratio)

page.toBlob(blob => {
  const link = document.createElement("a")
  link.href = URL.createObjectURL(blob)
  link.download = `${name.replace(/[^\p{L}\p{N}_.-]+/gu, "-").replace(/-+$/, "")}.png`
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
})
