"""When two spellings name one star."""

import re
import unicodedata
from collections.abc import Iterable

from mira_trend.support.star_names import GREEK

# Only the genitives that do not start with their abbreviation.
_GENITIVES = (
    "apodis:aps aquarii:aqr aquilae:aql cancri:cnc canum venaticorum:cvn canis majoris:cma canis minoris:cmi "
    "coronae australis:cra coronae borealis:crb corvi:crv crateris:crt hydrae:hya hydri:hyi leonis "
    "minoris:lmi "
    "phoenicis:phe piscium:psc piscis austrini:psa sagittae:sge sagittarii:sgr sculptoris:scl scuti:sct "
    "trianguli australis:tra ursae majoris:uma ursae minoris:umi comae berenices:com"
)
IRREGULAR_GENITIVES = {name.strip(): short for name, short in re.findall(r"([a-z ]+):(\w+)", _GENITIVES)}
_NICKNAMES = {"mira": "omicron cet", "o cet": "omicron cet", "mira cet": "omicron cet"}


def star_key(name: str) -> str:
    """Return a form that is equal for spellings of one star, keeping case where it names another."""
    # A planet's letter may or may not follow a space, as in WASP-12 b.
    name = re.sub(r"(?<=\d)[ _]+([b-h])$", r"\1", unicodedata.normalize("NFKC", name).strip())
    words = name.replace("_", " ").split()
    first, rest = (words[0] if words else ""), " ".join(words[1:]).casefold()
    if rest in IRREGULAR_GENITIVES or re.fullmatch(r"[a-z]{2,}(ae|is|i|us|um)", rest):
        rest = IRREGULAR_GENITIVES.get(rest, rest[:3])
    folded = first.casefold().rstrip(".")
    if f"{folded} {rest}".strip() in _NICKNAMES:
        return _NICKNAMES[f"{folded} {rest}".strip()]
    if not (rest and (first in ("MU", "NU") or re.fullmatch("[A-Za-z]", first))):
        first = GREEK.get(folded, re.sub(r"^v0+(?=\d)", "v", folded))
    return f"{first} {rest}".strip()


def find_star(wanted: str, names: Iterable[str]) -> str | None:
    """Return the one name that means `wanted`, ignoring case if that leaves no doubt."""
    key, keys = star_key(wanted), {name: star_key(name) for name in names}
    for spelling in (str, str.casefold):
        found = [name for name, other in keys.items() if spelling(other) == spelling(key)]
        if found:
            return found[0] if len({keys[name] for name in found}) == 1 else None
    return None
