// Keeps a map's aspect true. `plot.tags` are its home bounds, and the ground length of a unit
// of x over that of y. A resize keeps the user's zoom; new tags or a reset go home.
const memory = new WeakMap()

export default ({plot}, cause) => {
  const {inner_width, inner_height} = plot.properties
  if (plot.tags.length < 5 || inner_width.is_unset || inner_height.is_unset) return
  const width = plot.inner_width, height = plot.inner_height
  if (width < 10 || height < 10) return

  const {x_range: x, y_range: y} = plot
  const [west, south, east, north, aspect] = plot.tags
  const view = () => String([x.start, x.end, y.start, y.end])
  const last = memory.get(plot)
  const home = !last || last.tags != plot.tags || cause.event_name == "reset" || last.home == view()

  const [cx, cy] = home
    ? [(west + east) / 2, (south + north) / 2]
    : [(x.start + x.end) / 2, (y.start + y.end) / 2]
  const perPixel = home
    ? 1.04 * Math.max((east - west) * aspect / width, (north - south) / height)
    : (y.end - y.start) / last.height
  const dx = perPixel * width / aspect / 2, dy = perPixel * height / 2
  x.setv({start: cx - dx, end: cx + dx})
  y.setv({start: cy - dy, end: cy + dy})
  memory.set(plot, {tags: plot.tags, height, home: home ? view() : null})
}
