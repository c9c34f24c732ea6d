"""What a column's name suggests that it holds. The fallback checks each suggestion against the values."""

import functools
import re
import unicodedata

from mira_trend.io.tables.cells import tidy

_JD = r"([hbg]?[mr]?jd|jj|bjd|btjd|bkjd|(heliocentric|barycentric|modified)?julian(date|day))"
_JD += r"(hel|geo|tdb|utc|tt)?"
_EVENT = r"(of)?(max(imum|ima)?|min(imum|ima)?|(mid)?transit|eclipse|mid(point)?|obs(erved)?)"
_ERROR = r"(standard|std|formal|1sigma)?(err(or)?s?|sig(ma)?|unc(ert(ainty|ainties)?)?|sd|std(ev|dev)?|σ)"
_OF_TIME = rf"({_JD}|t|time|timing|oc|t0|tc|tom|t?{_EVENT}(time)?)"
_UNIT = r"(d|days?|min|minutes|s|sec|seconds|h|hours)?"
_FLUX = r"(pdcsap|sap|psf|norm|normali[sz]ed|rel|relative|diff|detrended)?(flux(es)?|intensity|counts)|[um]jy"
# For each role, the patterns in order of preference.
_PATTERNS = {
    "time": [
        rf"({_JD}|t|time){_EVENT}({_JD})?(\d{{4,8}})?|{_EVENT}({_JD}|times?)({_JD})?|tom|t0|tc",
        rf"(time)?{_JD}(\d{{4,8}})?",
        r"midpointmjdtai|t|times?|timing|o|observed|max(imum|ima)?|min(imum|ima)",
        rf"(ut|utc|calendar|{_EVENT})?date(time|utc?|{_EVENT})?|timestamp|datum",
    ],
    "cycle": [r"cycles?(no|nr|num|number|count)?|e\d?|j", r"(epoch|orbit|transit)(no|num|number)?|ecorr"],
    "magnitude_error": [rf"[a-z]?mag(nitude)?{_ERROR}|{_ERROR}mag|[ed][a-z]?mag|merr|dm|sigmapsf"],
    "flux_error": [rf"({_FLUX}){_ERROR}|({_ERROR}|e|d)({_FLUX})"],
    "error": [
        rf"({_ERROR}{_OF_TIME}|{_OF_TIME}{_ERROR}|e({_JD}|tmax|tmin|tmid|t0|tc|time|oc)){_UNIT}",
        _ERROR + _UNIT,
        rf"{_OF_TIME}?{_ERROR}(plus|pos|up|upp|upper|hi|high|1)|(upper|plus){_ERROR}",
    ],
    "lower_error": [rf"{_OF_TIME}?{_ERROR}(minus|neg|low?|lower|down|2)|(lower|minus){_ERROR}"],
    "weight": [r"weights?|wt|wgt|w|poids|gewicht"],
    "period": [r"pseudoperiods?|yj?|intervals?|cyclelength", r"periods?|p|p0"],
    "o-c": [rf"(oc|omc|ominusc)\d?{_UNIT}"],
    "magnitude": [r"mag(nitude)?s?", r"[a-z]mag|mag[a-z]|mag(at)?max|maxmag|mag(psf|aper|auto)|psfmag", "m"],
    "flux": [r"pdcsapflux", rf"({_FLUX})([um]?jy)?"],
    "band": [r"band|(phot)?filter|filtercode|filt|passband", r"fid|(filter|band|passband)(id|no|num|number)"],
    "star": [r"star(name|id)?", r"target(name)?|object(name)?|name|system|planet(name)?|plname|designation"],
    "identifier": [r"(source|(dia)?object|obj|gaia|target|tic|kic|asassn|master)id|oid"],
    "type": [r"(min(imum)?|eclipse|ecl|event)?types?|kind|event|extremum|maxmin|minmax|ps|prisec|traorocc"],
    "flag": [r"validation(flag)?|val|flag"],
    "limit": [r"fainterthan|(is)?(upper)?lim(it)?(flag)?|nondetection"],
    "magnitude_type": [r"measurementmethod|mtype"],
    "method": [r"(obs|observing|observation)?(meth|methods?|methode)|technique|detector"],
    "quality": [r"quality"],
    "grade": [r"grade"],
    "camera": [r"camera"],
    "comment": [r"comments?|notes?|remarks?"],
    "year": [r"(decimal)?year|yr|jahr|annee|anno|ano|jaar|rok"],
    "clock": [r"utc?|time"],
    "ra": [r"ra(j?2000|icrs|deg)?|objra|alpha"],
    "dec": [r"dec?l?(j?2000|icrs|deg)?|objdec|delta"],
    "version": [r"formatversion"],
    "star_amplitude": [r"staramplitude"],
    "repeating": [r"repeating"],
    "grouped": [r"grouped"],
}
_NAMED_AFTER = [
    ("time", "error", f"{_ERROR}(of|in|on)?|e"),
    ("o-c", "error", f"{_ERROR}(of)?|e"),
    ("magnitude", "magnitude_error", f"{_ERROR}(of)?|e"),
    ("magnitude", "limit", "l|lim|limit"),
]
_COMPILED = {role: [re.compile(pattern) for pattern in patterns] for role, patterns in _PATTERNS.items()}
_REFERENCES = [
    re.compile(r"ref(erence)?s?(code|id|no)?|bibcode|paper|citation|publication|authors?|sourceobs"),
    re.compile(r"observers?(code|name)?|obscode|observatory|telescope|instrument"),
    re.compile(r"sources?|src"),
]
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_DAYS_PER = {"d": 1, "h": 1 / 24, "min": 1 / 1440, "s": 1 / 86400, "ms": 1 / 86400e3, "yr": 365.25}
_UNIT_WORDS = {"day": "d", "days": "d", "hr": "h", "hour": "h", "hours": "h", "sec": "s", "seconds": "s"}
_UNIT_WORDS |= {
    "minutes": "min",
    "mins": "min",
    "years": "yr",
    "cycles": "cycle",
    "phase": "cycle",
    "p": "cycle",
}
VALUE_ROLES = ("time", "cycle", "period", "o-c", "magnitude", "flux", "year")


@functools.lru_cache(maxsize=4096)  # each star of a large table has the same names
def plain_name(name: str) -> str:
    """Reduce a column's name to its letters and digits, without a unit in brackets."""
    name = unicodedata.normalize("NFKD", _BRACKETS.sub("", re.sub(r"±|\+/?-", "err", tidy(name)))).casefold()
    return "".join(letter for letter in name if letter.isalnum())


def recognise(names: list[str]) -> dict[str, int]:
    """Return the column whose name best fits each role."""
    plain, roles = [plain_name(name) for name in names], dict[str, int]()
    short = [re.sub(r"(?<=.)(in)?(days?|d)$", "", name) for name in plain]
    for role, patterns in _COMPILED.items():
        for pattern in patterns:
            found = [i for spelt in (plain, short) for i, name in enumerate(spelt) if pattern.fullmatch(name)]
            found = [i for i in found if i not in roles.values()]
            if found:
                roles[role] = found[0]
                break
    return _with_those_named_after(names, roles)


def _with_those_named_after(names: list[str], roles: dict[str, int]) -> dict[str, int]:
    """Add such columns as ``HJDmid Error`` and VizieR's ``l_Vmag``, which belong to another."""
    for owner, role, mark in _NAMED_AFTER:
        if owner in roles and (role not in roles or role != "error"):
            own = re.escape(plain_name(names[roles[owner]]))
            pattern = re.compile(rf"({mark}){own}{_UNIT}|{own}({mark}){_UNIT}")
            if found := [i for i, name in enumerate(names) if pattern.fullmatch(plain_name(name))]:
                roles = {other: i for other, i in roles.items() if i != found[0]} | {role: found[0]}
    return roles


def reference_among(names: list[str]) -> int | None:
    """Return the column that best says which paper or observer each timing comes from."""
    found = (
        i for pattern in _REFERENCES for i, name in enumerate(names) if pattern.fullmatch(plain_name(name))
    )
    return next(found, None)


def event_named(name: str) -> str:
    """Return "maxima" or "minima" if a time column's name says which it holds, or else nothing."""
    plain = plain_name(name)
    if "max" in plain:
        return "maxima"
    return "minima" if re.search("min|eclipse|transit", plain) else ""


def unit_of(name: str) -> float | str | None:
    """Return the days in the unit that a column's name ends with, "cycle", or None if it has none."""
    if re.search(r"(?i)(\b|_)(t|h?jd|bjd|time)[ _]min$", tidy(name)):
        return None  # the error of a time of minimum
    words = re.findall(r"[^\W\d_]+", tidy(name).casefold())
    unit = _UNIT_WORDS.get(words[-1], words[-1]) if len(words) > 1 else ""
    return "cycle" if unit == "cycle" else _DAYS_PER.get(unit)
