// Keeps a map's aspect true. `plot.tags` hold one or two boxes, each as its bounds, the ground
// length of a unit of x over that of y, and the farthest that y may go from zero. The first box
// is home, where a reset leads; new tags lead to the last. A resize keeps the user's zoom.
const memory = new WeakMap()
// The view that was last fitted to a range. Linked maps share theirs, so it is no zoom of the user's.
const FITTED = Symbol.for("fitted view")

export default ({plot}, cause) => {
  const {inner_width, inner_height} = plot.properties
  if (!plot.tags.length || inner_width.is_unset || inner_height.is_unset) return
  const width = plot.inner_width, height = plot.inner_height
  if (width < 10 || height < 10) return

  const {x_range: x, y_range: y} = plot
  const view = () => String([x.start, x.end, y.start, y.end])
  const last = memory.get(plot), isNew = last?.tags != plot.tags, reset = cause.event_name == "reset"
  const box = reset ? plot.tags[0] : isNew ? plot.tags.at(-1) : last.box
  const fits = reset || isNew || x[FITTED] == view()
  const [west, south, east, north, aspect, pole] = box

  let [cx, cy] = fits
    ? [(west + east) / 2, (south + north) / 2]
    : [(x.start + x.end) / 2, (y.start + y.end) / 2]
  const across = 1.04 * (east - west) * aspect / width
  let perPixel = fits ? Math.max(across, 1.04 * (north - south) / height) : (y.end - y.start) / last.height
  if (pole) perPixel = Math.min(perPixel, 2 * pole / height)
  const dx = perPixel * width / aspect / 2, dy = perPixel * height / 2
  if (pole) cy = Math.min(pole - dy, Math.max(dy - pole, cy))
  x.setv({start: cx - dx, end: cx + dx})
  y.setv({start: cy - dy, end: cy + dy})
  memory.set(plot, {tags: plot.tags, box, height})
  x[FITTED] = fits ? view() : null

  // A map of the world is wider than tall, so it gives up the height that lies beyond the poles.
  const tallest = Math.floor(plot.outer_height - height + 2 * pole / across)
  const limit = pole && tallest < 4000 ? tallest : null
  if (Math.abs(limit - plot.max_height) > 1) plot.max_height = limit
}
