"""What the names and units in a file suggest about its variables."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

Family = Literal["degrees", "planar", "rotated"]


class Role(NamedTuple):
    """That a variable is an x or a y, of which family, and how sure that is."""

    axis: str
    family: Family
    certainty: int


_COORDINATES: dict[tuple[str, Family], str] = {
    ("x", "degrees"): "longitudes? lons? long lng longs longitud[ei]? xlong? glon londd longdd "
    "lange laenge langengrad laengengrad lengtegraad 经度 経度 경도 долгота",
    ("y", "degrees"): "latitudes? lats? latitud[ei]? lattitude xlat glat latdd "
    "breite breitengrad breedtegraad 纬度 緯度 위도 широта",
    ("x", "planar"): "x eastings? east utme utmx [x]coord(inate)?s? xloc(ation)? xpos xdim xc xm "
    "coordx rechtswert ostwert este",
    ("y", "planar"): "y northings? north utmn utmy [y]coord(inate)?s? yloc(ation)? ypos ydim yc ym "
    "coordy hochwert nordwert norte",
    ("x", "rotated"): "rlon",
    ("y", "rotated"): "rlat",
}
# Words that may stand beside a coordinate's name without making it something else.
_HARMLESS = re.compile(
    r"\d+[ns]?|[nsew]|deg(rees?)?|dd|dms|dec(imal)?|wgs|nad|etrs|gps|utm|rd|m|km|ft|met(er|re)s?"
    r"|feet|coord(inate)?s?|pos(ition)?|loc(ation)?|point|cell|site|station|nav|cent(er|re)|pm|am"
)
_BARE: dict[str, tuple[str, Family]] = {"e": ("x", "planar"), "n": ("y", "planar")}
_STANDARD: dict[str, tuple[str, Family]] = {
    "longitude": ("x", "degrees"),
    "latitude": ("y", "degrees"),
    "projectionxcoordinate": ("x", "planar"),
    "projectionycoordinate": ("y", "planar"),
    "projectionxangularcoordinate": ("x", "planar"),
    "projectionyangularcoordinate": ("y", "planar"),
    "gridlongitude": ("x", "rotated"),
    "gridlatitude": ("y", "rotated"),
}
_LENGTHS = {
    "m": r"m|met(er|re)s?",
    "km": r"km|kilomet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "ft": r"ft|feet|foot|internationalfeet",
    "US ft": r"us(survey)?(ft|feet|foot)|ftus",
    "mi": r"mi|miles?",
}
_UNIT = re.compile(
    r"[\[(].*[\])]|.*[%°/^*³].*|[-–1]|deg.*|dec.*deg.*|dd|percent|pct|vol|units?|ts|rn|utc|text"
    r"|[cmk]?m\d?([ .]?[cmk]?m-?\d)?|met(er|re)s?|ft|feet|[cfkgsh]|k?pa|m?v|kg.*|ppm|md|y{2,4}-.*"
)
_DOUBTS = re.compile(
    r"uncert.*|unc|err(or)?s?|noise|q?flags?|flg|qual(ity)?|q[ac]|dqx|std(dev|ev)?|sd|se|sigma"
    r"|rmse|var(iance)?|cv|count|n?obs|mask|bnds|bounds|status|accuracy|precision"
)
_BOOKKEEPING = re.compile(
    r"[fo]?id|objectid|index|idx|no|nr|num(ber)?|record|row|col(umn)?|site|station|plot|point"
    r"|sample|date|time|timestamp|datetime|year|month|day|doy|hour|depth|elev(ation)?|alt(itude)?"
    r"|lsm|crs|zone|unnamed|gpi"
)
_MOISTURE = re.compile(
    r"(soil|vol(umetric)?|surface)*(moist(ure)?|moi|water(content)?|wetness)|soil[mw]|s?sm|[vsg]wc"
    r"|v[sm]m|vmc|smc|vsw|swi|swvl|(theta|θ)[vg]?|smois|mrsos?|mrsol|sfmc|gwettop|h2osoi|bodenfeuchte"
    r"|feuchte|wassergehalt|humedad|humidite|umidade|umidita|bodemvocht|土壤水分|含水量|влажность"
)
_OPEN_WATER = ("water", "surfacewater")


def plain(text: object) -> str:
    """Text without case, accents, spaces or punctuation, for comparing names."""
    return "".join(c for c in unicodedata.normalize("NFKD", str(text)).casefold() if c.isalnum())


def words(name: str) -> list[str]:
    """The words and numbers of a name such as `SoilMoi0_10cm`, each made `plain`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return [plain(word) for word in re.findall(r"[^\W\d_]+|\d+", spaced)]


def listed(names: Iterable[object], most: int = 20) -> str:
    """Names for a message, cut short if they are many."""
    texts = [str(name)[:80] for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return (", ".join(texts[:most]) or "none") + more


def is_unit(text: str) -> bool:
    """Whether text reads as a unit."""
    return bool(_UNIT.fullmatch(text.strip().casefold()))


def length_unit(units: str, name: str = "") -> str:
    """The short form of a unit of length, given as such or as the last word of a name."""
    for text in (plain(units), *words(name)[1:][-1:]):
        for short, spellings in _LENGTHS.items():
            if re.fullmatch(spellings, text):
                return short
    return ""


def compass_point(units: str) -> str:
    """The "e", "w", "n" or "s" of a unit such as `degrees_east` or `°W`, or ""."""
    # The s of "degrees" is a plural, unless it stands apart or is a capital, as in "degreeS".
    spelt = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", units)
    rest = plain(re.sub(r"(?i)dec(imal)?|deg(ree)?(s(?!outh))?", "", spelt))
    is_point = rest in ("e", "w", "n", "s", "east", "west", "north", "south")
    return rest[0] if is_point and units != "s" else ""


def is_degrees(units: str) -> bool:
    """Whether a unit is degrees, with no direction."""
    return bool(re.fullmatch(r"°|(dec(imal)?.?.?)?deg(ree)?s?", units.strip().lower()))


@lru_cache(maxsize=4096)
def role(name: str, units: str = "", standard_name: str = "", axis: str = "") -> Role | None:
    """Which coordinate a variable is, if any."""
    named = _role_by_name(name)
    if any(map(_DOUBTS.fullmatch, words(name))):
        return None
    sure = named.certainty if named else 0
    if standard := _STANDARD.get(plain(standard_name)):
        found = Role(*standard, sure + 1)
    elif named and named.family == "rotated":
        found = named
    elif (point := compass_point(units)) and re.match("de[cg]|°", units.lower()):
        found = Role("x" if point in "ew" else "y", "degrees", sure + 1)
    elif named or axis.lower() in ("x", "y"):
        found = named or Role(axis.lower(), "planar", 2)
        if is_degrees(units):
            found = found._replace(family="degrees")
    else:
        return None
    return found._replace(family="planar") if length_unit(units) else found


def _role_by_name(name: str) -> Role | None:
    parts = words(name)
    essential = [word for word in parts if not _HARMLESS.fullmatch(word)]
    for (axis, family), spellings in _COORDINATES.items():
        pattern = re.compile(unicodedata.normalize("NFKD", spellings).replace(" ", "|"))
        if pattern.fullmatch(plain(name)):
            return Role(axis, family, 6)
        if len(essential) == 1 and pattern.fullmatch(essential[0]):
            return Role(axis, family, 4)
        if family == "degrees" and any(pattern.fullmatch(w) and w != "long" for w in essential):
            return Role(axis, family, 2)
    bare = _BARE.get("".join(word for word in parts if word not in ("m", "km", "ft")))
    return Role(*bare, 1) if bare else None


def is_flag(name: str) -> bool:
    """Whether a name is that of a flag, an uncertainty or the like."""
    return any(map(_DOUBTS.fullmatch, words(name)))


def promise(name: str, description: str = "") -> int:
    """How likely a variable is to be the one wanted: from 0, a flag, to 7, plain soil moisture."""
    parts = words(name)
    if is_flag(name) or re.search("uncertaint|error|noise|flag|deviation", description.lower()):
        return 0
    essential = "".join(word for word in parts if word not in ("pct", "percent", "perc"))
    if _MOISTURE.fullmatch(essential) and essential not in _OPEN_WATER:
        return 7
    pairs = map("".join, pairwise(parts))
    if any(_MOISTURE.fullmatch(word) and word not in _OPEN_WATER for word in (*parts, *pairs)):
        if any(map(_BOOKKEEPING.fullmatch, set(parts) & {"time", "date", "id", "depth"})):
            return 2
        return 6 if {"surface", "surf", "top"} & set(parts) and len(parts) == 2 else 5
    if re.search("soil(moisture|water|wetness)|moisturecontent|waterinsoil", plain(description)):
        return 4
    if re.fullmatch("val(ue)?s?|data|reading|measurement", essential):
        return 3
    return 1 if any(map(_BOOKKEEPING.fullmatch, parts)) else 2


def is_time(name: str) -> bool:
    """Whether a name is that of a time or a date."""
    return bool(re.search("time|date|datum|fecha|^(t|day|month|year)$", plain(name)))


def is_depth(name: str) -> bool:
    """Whether a name is that of a depth or a soil layer."""
    return bool(
        re.search("depth|layer|^(lev(el)?|z)$|soil(lev|$)", plain(name))
        and promise(name) < 4
        and plain(name) != "soil"
    )
