"""The names of the months, in the languages that lists of maxima come in."""

import unicodedata

# How each starts, in the Germanic and Romance languages, Hungarian, Polish, Czech and Russian.
_STARTS = (
    "jan ene gen sty led янв",
    "feb fev lut uno фев",
    "mar mrz maer mrt maa bre мар",
    "apr avr abr kwi dub апр",
    "may mai mag mei maj kve маи мая",
    "jun juin giu cze cerven июн",
    "jul juil lug lip cervenec cervence июл",
    "aug aou ago sie srp авг",
    "sep set sze wrz zar сен",
    "oct okt ott out paz rij окт",
    "nov lis ноя",
    "dec dez dic des gru pro дек",
)
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_LONGEST_FIRST = sorted(
    ((start, month) for month, starts in enumerate(_STARTS, 1) for start in starts.split()),
    key=lambda pair: -len(pair[0]),
)


def month_of(text: str) -> int | None:
    """Return the number of a month that is named, abbreviated or in Roman numerals."""
    word = "".join(letter for letter in unicodedata.normalize("NFKD", text).casefold() if letter.isalnum())
    if word in _ROMAN:
        return _ROMAN.index(word) + 1
    return next((month for start, month in _LONGEST_FIRST if word.startswith(start) and word.isalpha()), None)
