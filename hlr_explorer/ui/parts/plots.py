"""The look that all plots share.

The colours of axes, grids and labels come from the stylesheet, so they follow the theme.
Those of the data are in `drawing/colours.py`.
"""

from typing import Any

from bokeh import events, plotting
from bokeh.models import (
    BasicTickFormatter,
    ColorBar,
    ColorMapper,
    ColumnDataSource,
    CustomAction,
    CustomJS,
    CustomJSTickFormatter,
    FixedTicker,
    HoverTool,
    Label,
    LogScale,
    LogTickFormatter,
    Node,
    NoOverlap,
)

from hlr_explorer.drawing.colours import ACCENT as ACCENT
from hlr_explorer.drawing.colours import CONTRAST as CONTRAST
from hlr_explorer.drawing.colours import DIVERGING as DIVERGING
from hlr_explorer.drawing.colours import MAGNITUDE as MAGNITUDE
from hlr_explorer.drawing.colours import MOISTURE as MOISTURE
from hlr_explorer.drawing.colours import NEUTRAL as NEUTRAL
from hlr_explorer.drawing.colours import ColourScale
from hlr_explorer.ui.parts.text import plain, static

FONT = "-apple-system, 'Segoe UI', Helvetica, Arial, sans-serif"
SAVE = "Save as an image"


def figure(x_label: str = "", y_label: str = "", **options: Any) -> plotting.figure:
    """A plot that fills its container, and that can be saved as an image.

    Unless `toolbar_location` is given, that one tool shows only under the pointer.
    """
    defaults = {
        "sizing_mode": "stretch_both",
        "tools": "",
        "toolbar_location": "right",
        "toolbar_inner": "toolbar_location" not in options,
        "background_fill_color": None,
        "border_fill_color": None,
        "outline_line_color": None,
        "min_border": 6,
        "min_border_right": 12,
    }
    plot = plotting.figure(x_axis_label=x_label, y_axis_label=y_label, **defaults | options)
    return restyle(plot)


def restyle(plot: plotting.figure) -> plotting.figure:
    """Give a plot the page's type, plain numbers, and the tool that saves it."""
    _add_save_tool(plot)
    for axes, scale in ((plot.xaxis, plot.x_scale), (plot.yaxis, plot.y_scale)):
        if axes and isinstance(axes[0].formatter, BasicTickFormatter | LogTickFormatter):
            axes.formatter = plain_numbers(1e-3 if isinstance(scale, LogScale) else 1e-6)
            axes.major_label_policy = NoOverlap(min_distance=2)
    for axis in plot.axis:
        axis.update(
            axis_label_text_font=FONT,
            axis_label_text_font_size="11px",
            axis_label_text_font_style="normal",
            axis_label_standoff=3,
            major_label_text_font=FONT,
            major_label_text_font_size="10px",
            major_label_standoff=3,
            major_tick_in=0,
            major_tick_out=3,
            minor_tick_line_color=None,
        )
    if plot.title:
        plot.title.update(text_font=FONT, text_font_size="12px")
    return plot


def plain_numbers(smallest: float = 1e-6) -> CustomJSTickFormatter:
    """Ticks with commas between thousands. Those under `smallest` are powers of ten."""
    return CustomJSTickFormatter(args={"smallest": smallest}, code=static("tick.js"))


def _add_save_tool(plot: plotting.figure) -> None:
    """Let a plot be saved for print: see static/save.js."""
    save = CustomJS(args={"plot": plot}, code=static("save.js"), module=False)
    plot.add_tools(CustomAction(icon="save", description=SAVE, callback=save))
    plot.toolbar.update(logo=None, css_classes=["on-hover"] if plot.toolbar_inner else [])
    plot.toolbar.styles = {"background": "none"}


def name_image(plot: plotting.figure, name: str, caption: str = "") -> None:
    """Name the file of a saved image, and say under it what it shows."""
    next(tool for tool in plot.tools if tool.description == SAVE).tags = [name, caption]


def placeholder(plot: plotting.figure, text: str) -> Label:
    """Words in an empty plot that say what will fill it. Hide them with `visible`."""
    label = Label(
        x=Node(target="frame", symbol="center"),
        y=Node(target="frame", symbol="center"),
        text_align="center",
        text_baseline="middle",
        text=plain(text),
        text_font=FONT,
        text_font_size="12px",
        text_color=NEUTRAL,
    )
    plot.add_layout(label)
    return label


def empty(*sources: ColumnDataSource) -> None:
    """Take all the rows out of some sources."""
    for source in sources:
        source.data = {name: [] for name in source.data}


def hover(plot: plotting.figure, renderers: list[Any], **fields: str) -> None:
    """Show fields such as "@y" under the pointer, unless the first of them is NaN."""
    numbers = [field.partition("{")[0] for field in fields.values() if field.startswith("@")]
    tips = [(name, f + "{%.5g}" if f in numbers else f) for name, f in fields.items()]
    printed = [field.partition("{")[0] for _, field in tips if "{%" in field]
    tool = HoverTool(renderers=renderers, tooltips=tips, visible=False, limit=1)
    tool.formatters = dict.fromkeys(printed, "printf")
    tool.filters = {numbers[0]: CustomJS(code="return !isNaN(cb_data.value)", module=False)}
    plot.add_tools(tool)


def keep_aspect(plot: plotting.figure) -> None:
    """Keep a plot true to scale. Its `tags` then frame it: see static/aspect.js."""
    callback = CustomJS(args={"plot": plot}, code=static("aspect.js"))
    for name in ("tags", "inner_width", "inner_height"):
        plot.js_on_change(name, callback)
    plot.js_on_event(events.Reset, callback)


def colour_bar(
    plot: plotting.figure, mapper: ColorMapper, title: str = "", side: str = "right"
) -> ColorBar:
    """A slim bar to the "right" of a plot, or "above" it. `set_scale` gives it its ticks."""
    bar = ColorBar(
        color_mapper=mapper,
        title=title,
        ticker=FixedTicker(),
        formatter=plain_numbers(),
        **{"width" if side == "right" else "height": 8},
        padding=4,
        margin=0,
        label_standoff=3,
        background_fill_color=None,
        major_tick_line_color=None,
        # A colour bar is out of the stylesheet's reach.
        major_label_text_color=NEUTRAL,
        title_text_color=NEUTRAL,
        major_label_text_font=FONT,
        major_label_text_font_size="10px",
        title_text_font=FONT,
        title_text_font_size="11px",
        title_text_font_style="normal",
    )
    plot.add_layout(bar, side)
    return bar


def set_scale(bar: ColorBar, scale: ColourScale) -> None:
    """Give a bar and its colours their ends, and mark an end that some values pass."""
    bar.color_mapper.update(low=scale.low, high=scale.high)
    bar.ticker.ticks = list(scale.ticks)
    bar.major_label_overrides = scale.ticks


def legend_above(plot: plotting.figure, **options: Any) -> None:
    """Move a plot's legend off its data, into a line above them."""
    plot.add_layout(plot.legend[0], "above")
    row = {"location": "left", "orientation": "horizontal", "spacing": 5, "margin": 0, "padding": 0}
    style_legend(plot, **row | options)


def style_legend(plot: plotting.figure, **options: Any) -> None:
    """Make a plot's legend compact and unframed."""
    defaults = {
        "background_fill_color": None,
        "border_line_color": None,
        "label_text_font": FONT,
        "label_text_font_size": "11px",
        "glyph_width": 14,
        "glyph_height": 12,
        "label_height": 12,
        "label_standoff": 3,
        "margin": 2,
        "padding": 2,
        "spacing": 2,
    }
    for legend in plot.legend:
        legend.update(**defaults | options)
