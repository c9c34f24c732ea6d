"""Stars' names as astronomers print them."""

import re

_CONSTELLATIONS = (
    "And Ant Aps Aql Aqr Ara Ari Aur Boo Cae Cam Cap Car Cas Cen Cep Cet Cha Cir CMa CMi Cnc Col Com CrA CrB "
    "Crt Cru Crv CVn Cyg Del Dor Dra Equ Eri For Gem Gru Her Hor Hya Hyi Ind Lac Leo Lep Lib LMi Lup Lyn Lyr "
    "Men Mic Mon Mus Nor Oct Oph Ori Pav Peg Per Phe Pic PsA Psc Pup Pyx Ret Scl Sco Sct Ser Sex Sge Sgr Tau "
    "Tel TrA Tri Tuc UMa UMi Vel Vir Vol Vul"
)
_BY_LOWER_CASE = {name.lower(): name for name in _CONSTELLATIONS.split()}
_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu "
    "nu xi omicron pi rho sigma tau upsilon phi chi psi omega"
)
_SIGNS = dict(zip(_LETTERS.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
# Each spelling of a Greek letter, and its name.
GREEK = {spelling: name for name, sign in _SIGNS.items() for spelling in (name, name[:3], sign)}
GREEK |= {"alf": "alpha", "tet": "theta", "khi": "chi", "ksi": "xi", "miu": "mu", "niu": "nu"}


def printed_name(star: str) -> str:
    """Turn ``T UMI`` or ``omi_cet`` into T UMi or ο Cet. A name of any other form is left as it is."""
    found = re.fullmatch(r"(?:V\* )?([^\W_]+)\.?[ _]+([A-Za-z]{3})", star.strip())
    if not found or found[2].lower() not in _BY_LOWER_CASE:
        return star
    letters, constellation = found[1], _BY_LOWER_CASE[found[2].lower()]
    if (
        letters.isascii() and letters.lower() in GREEK and letters not in ("MU", "NU")
    ):  # those two are variables' letters too
        letters = _SIGNS[GREEK[letters.lower()]]
    elif re.fullmatch(r"(?i)[a-z]{2}|v\d+", letters) or (
        re.fullmatch("[a-z]", letters) and found[2].islower()
    ):
        letters = re.sub(r"^V0+(?=\d)", "V", letters.upper())  # u Her is another star than U Her
    return f"{letters} {constellation}"


def is_a_designation(name: str) -> bool:
    """Tell whether a name is a star's letters or number, and then its constellation."""
    found = re.fullmatch(r"(?:V\* )?([^\W_]+)\.?[ _]+([A-Za-z]{3})", name.strip())
    is_letters = found and (re.fullmatch(r"[A-Za-z]{1,2}|[Vv]\d+", found[1]) or found[1].lower() in GREEK)
    return bool(found and is_letters and found[2].lower() in _BY_LOWER_CASE)
