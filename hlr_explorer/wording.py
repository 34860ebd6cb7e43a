"""Numbers, units and dates as people write them."""

import math
import re
from datetime import datetime

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "+")
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_SPELLINGS = {
    **dict.fromkeys(("", "1", "-", "none", "n/a", "unitless", "dimensionless"), ""),
    **dict.fromkeys(("percent", "percentage"), "%"),
    **dict.fromkeys(("degc", "deg_c", "degree_c", "degrees_c", "celsius", "degree_celsius"), "°C"),
    **dict.fromkeys(("degree", "degrees"), "°"),
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    "kelvin": "K",
}
# One factor of a unit as CF, GRIB and HDF products write it: m3, m-3, m**3, m^-3 or m^{-3}.
_FACTOR = re.compile(r"([^\W\d_]{1,4}|°C|%)(?:(?:\*\*|\^)?\{?([+-]?\d)\}?)?")


def number(value: float, digits: int = 4) -> str:
    """A number to about so many significant digits. Only the extreme get a power of ten.

    Examples
    --------
    >>> number(5.1812e6), number(-0.000021), number(3.2e-9)
    ('5,181,200', '−0.000021', '3.2×10⁻⁹')
    """
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = int(exponent)
    if -6 <= power < 12:
        text = _trimmed(f"{value:z,.{max(0, digits - 1 - power)}f}")
    else:
        text = f"{_trimmed(mantissa)}×10{str(power).translate(_RAISED)}"
    return text.replace("-", "−")


def decimals(value: float, places: int) -> str:
    """A number to so many decimal places."""
    return f"{value:z,.{places}f}".replace("-", "−")


def length(value: float, unit: str, digits: int = 3) -> str:
    """A distance with its unit: in metres under a kilometre, and in kilometres from ten on.

    Examples
    --------
    >>> length(0.284, "km"), length(11_612.3, "km"), length(73.52, "")
    ('284 m', '11,600 km', '73.5')
    """
    factor, shown = length_unit(value, unit)
    return quantity(float(f"{value * factor:.{digits}g}"), shown, digits)


def length_unit(typical: float, unit: str) -> tuple[float, str]:
    """The factor and the unit with which to write distances of about this size."""
    if unit == "km" and 0 < abs(typical) < 1:
        return 1000.0, "m"
    return (0.001, "km") if unit == "m" and abs(typical) >= 10_000 else (1.0, unit)


def quantity(value: float, unit: str, digits: int = 4) -> str:
    """A number with its unit, if it has one."""
    shown = unit_text(unit)
    return number(value, digits) + (shown if shown in ("", "°", "%") else f" {shown}")


def unit_text(unit: str, power: int = 1) -> str:
    """A file's unit, or a power of it. Words that are no product of symbols stay as they are.

    Examples
    --------
    >>> unit_text("m3 m-3"), unit_text("kg m**-2"), unit_text("m3 m-3", 2), unit_text("mm", 2)
    ('m³/m³', 'kg/m²', '(m³/m³)²', 'mm²')
    """
    text = _SPELLINGS.get(unit.strip().lower(), unit.strip())
    if factors := _factors(text):
        above = " ".join(_raised(name, n) for name, n in factors if n > 0)
        below = [_raised(name, -n) for name, n in factors if n < 0]
        text = "/".join([above or "1", *below])
    if power == 1 or not text:
        return text
    single = bool(factors) and [n for _, n in factors] == [1]
    return _raised(text if single else f"({text})", power)


def labelled(name: str, unit: str) -> str:
    """A name with its unit in brackets, which are square if the unit has round ones."""
    shown = unit_text(unit)
    return f"{name} [{shown}]" if "(" in shown else f"{name} ({shown})" if shown else name


def date_text(moment: object) -> str:
    """A date or an ISO text, with its time unless that is midnight. Anything else stays as it is.

    Examples
    --------
    >>> date_text("2020-01-01T00:00:00"), date_text("2020-01-01 06:30"), date_text("top")
    ('1 Jan 2020', '1 Jan 2020, 06:30', 'top')
    """
    text = str(moment)
    try:
        when = datetime.fromisoformat(text if re.match(r"\d{4}-\d\d-\d\d", text) else "")
    except ValueError:
        return text
    clock = f"{when:%H:%M:%S}".removesuffix(":00")
    day = f"{when.day} {_MONTHS[when.month - 1]} {when.year}"
    return day if clock == "00:00" else f"{day}, {clock}"


def place(longitude: float, latitude: float, places: int = 2) -> str:
    """A position in degrees, latitude first.

    Examples
    --------
    >>> place(243.5, 46.78)
    '46.78°N 116.50°W'
    """
    east = (longitude + 180) % 360 - 180
    return (
        f"{abs(latitude):.{places}f}°{'S' if latitude < 0 else 'N'} "
        f"{abs(east):.{places}f}°{'W' if east < 0 else 'E'}"
    )


def _trimmed(digits: str) -> str:
    return digits.rstrip("0").rstrip(".") if "." in digits else digits


def _raised(name: str, power: int) -> str:
    return name if power == 1 else name + str(power).translate(_RAISED)


def _factors(unit: str) -> list[tuple[str, int]]:
    """The symbols of a unit with their powers; none if any part is something else."""
    factors = []
    for index, part in enumerate(unit.translate(_LOWERED).split("/")):
        for word in re.split(r"[\s.·]+", part.strip()):
            if not (match := _FACTOR.fullmatch(word)):
                return []
            factors.append((match[1], int(match[2] or 1) * (-1 if index else 1)))
    return factors if all(power for _, power in factors) else []
