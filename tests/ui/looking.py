"""What a person would see on the page, for tests to assert."""

_DRAWN = "[...Bokeh.index.all_views()].filter(view => view.el?.checkVisibility?.())"


def settled_view(app, plot):
    """The west, south, east and north that a plot shows, once they have stopped changing."""
    ends = f"(({{x_range: x, y_range: y}}) => [x.start, y.start, x.end, y.end])(model('{plot}'))"
    before, now = None, app.evaluate(ends)
    while now != before:
        app.page.wait_for_timeout(300)
        before, now = now, app.evaluate(ends)
    return now


def place_of(app, plot, x, y):
    """Where a point of a plot is on the screen."""
    return app.evaluate(
        f"{{ const view = Bokeh.index.find_one(model('{plot}'));"
        "  const box = view.el.getBoundingClientRect(), {x_scale, y_scale} = view.frame;"
        f" return [box.x + x_scale.compute({x}), box.y + y_scale.compute({y})] }}"
    )


def wait_for_colour(app, plot):
    """Wait until a plot's canvas has more on it than grey axes."""
    app.wait(
        f"(({{canvas, ctx}}) => ctx.getImageData(0, 0, canvas.width, canvas.height).data"
        "  .some((red, at, all) => at % 4 == 0 && red - all[at + 2] > 100 && all[at + 3] > 200)"
        f")(Bokeh.index.find_one(model('{plot}')).canvas_view.primary)"
    )


def layout_faults(app):
    """Parts of the tab in front that run off its side, and plots too small to read."""
    return app.evaluate(
        "{ const faults = [], tab = document.querySelector('[role=tabpanel]:not([hidden])');"
        "  if (tab.scrollWidth > tab.clientWidth) faults.push('The tab scrolls sideways.');"
        f" for (const view of {_DRAWN}) {{"
        "    if (!view.model.sizing_mode) continue;"
        "    const {right} = view.el.getBoundingClientRect(), frame = view.frame?.bbox;"
        "    const name = view.model.name ?? view.model.type;"
        "    if (right > innerWidth + 1) faults.push(`${name} ends at ${right}.`);"
        "    if (frame && Math.min(frame.width, frame.height) < 60)"
        "      faults.push(`${name} is ${frame.width} by ${frame.height}.`);"
        "    if (frame && Math.abs(view.canvas_view.bbox.width - view.el.clientWidth) > 2)"
        "      faults.push(`${name} does not fill its place.`) }"
        "  return faults }"
    )


def legends_on_data(app):
    """The visible plots whose legend lies within their frame."""
    return app.evaluate(
        f"{_DRAWN}.filter(view => view.model.type == 'Legend' && view.model.visible && !view.panel)"
        ".map(view => view.parent.model.left[0].axis_label)"
    )
