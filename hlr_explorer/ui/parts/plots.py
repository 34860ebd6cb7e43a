"""The look that all plots share.

The colours of axes, grids and labels come from the stylesheet, so they follow the theme.
Those named here are for the data, and read on both a light and a dark ground.
"""

from typing import Any

from bokeh import events, palettes, plotting
from bokeh.models import ColorBar, ColorMapper, ColumnDataSource, CustomJS, HoverTool, Label, Node

from hlr_explorer.ui.parts.text import plain, static

ACCENT = "#2a8fbd"
CONTRAST = "#e08a1e"
NEUTRAL = "#768192"
FONT = "-apple-system, 'Segoe UI', Helvetica, Arial, sans-serif"

# Dry is pale and wet is dark; about a mean, dry is brown and wet is green.
MOISTURE = palettes.interp_palette(palettes.YlGnBu9[::-1][1:-1], 256)
DIVERGING = palettes.interp_palette(palettes.BrBG11[::-1], 256)
MAGNITUDE = palettes.Viridis256


def figure(x_label: str = "", y_label: str = "", **options: Any) -> plotting.figure:
    """A plot that fills its container, with no tools unless `tools` names some."""
    defaults = {
        "sizing_mode": "stretch_both",
        "tools": "",
        "toolbar_location": None,
        "background_fill_color": None,
        "border_fill_color": None,
        "outline_line_color": None,
        "min_border": 6,
        "min_border_right": 12,
    }
    plot = plotting.figure(x_axis_label=x_label, y_axis_label=y_label, **defaults | options)
    plot.toolbar.logo = None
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
    tool.filters = {numbers[0]: CustomJS(code="export default (_, __, {value}) => !isNaN(value)")}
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
    """A slim bar to the "right" of a plot, or "above" it."""
    bar = ColorBar(
        color_mapper=mapper,
        title=title,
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
