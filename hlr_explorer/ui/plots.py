"""The look that all plots share.

The colours of axes, grids and labels come from the stylesheet, so they follow the theme.
Those named here are for the data, and read on both a light and a dark ground.
"""

from typing import Any

from bokeh import palettes, plotting
from bokeh.models import ColorBar, ColorMapper, Label

from hlr_explorer.ui.text import plain

ACCENT = "#2a8fbd"
CONTRAST = "#e08a1e"
NEUTRAL = "#768192"
FONT = "-apple-system, 'Segoe UI', Helvetica, Arial, sans-serif"

# Dry is pale and wet is dark; about a mean, dry is brown and wet is green.
MOISTURE = palettes.interp_palette(palettes.YlGnBu9[::-1][1:], 256)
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
        x=14,
        y=14,
        x_units="screen",
        y_units="screen",
        text=plain(text),
        text_font=FONT,
        text_font_size="12px",
        text_color=NEUTRAL,
    )
    plot.add_layout(label)
    return label


def colour_bar(plot: plotting.figure, mapper: ColorMapper, title: str = "") -> ColorBar:
    """A slim bar to the right of a plot."""
    bar = ColorBar(
        color_mapper=mapper,
        title=title,
        width=9,
        padding=4,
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
    plot.add_layout(bar, "right")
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
