"""The names of months and weekdays, in the languages that spreadsheets are kept in. They come from Babel."""

import unicodedata
from collections.abc import Collection
from functools import cache

LANGUAGES = (
    *("en", "de", "de_AT", "fr", "es", "it", "pt", "nl", "pl", "cs", "sk", "sl", "hr", "hu", "ro", "bg"),
    *("sv", "da", "nb", "fi", "et", "lv", "lt", "el", "tr", "ru", "uk", "ca", "id", "ms", "th", "ar", "he"),
    *("sr", "hi", "ja", "ko", "zh"),
)
ENGLISH = {
    "months": "january february march april may june july august september october november december",
    "days": "monday tuesday wednesday thursday friday saturday sunday",
}
SPREADSHEETS_OWN = {("de", "months"): {"mrz": 3, "maerz": 3}}
MOST_WORDS = 40  # A column with more different words names no months.


def numberings(words: Collection[str], kind: str = "months") -> list[dict[str, int]]:
    """Number the words that name months, or weekdays if `kind` is "days", from 1.

    There is one mapping for each different reading, among the languages that know most of the words.
    Languages may disagree: listopad is November in Czech, and October in Croatian.

    >>> numberings(["Mär", "Mai", "Okt.", "Summe"])
    [{'Mär': 3, 'Mai': 5, 'Okt.': 10}]
    """
    if not 0 < len(words) <= MOST_WORDS:
        return []
    found: list[dict[str, int]] = []
    for language in LANGUAGES:
        names = _names(language, kind)
        numbers = {word: names[_bare(word)] for word in words if _bare(word) in names}
        if language == "en" and len(numbers) == len(words):
            return [numbers]
        if numbers and numbers not in found:
            found.append(numbers)
    most = max(map(len, found), default=0)
    return [numbers for numbers in found if len(numbers) == most]


def _bare(word: str) -> str:
    """The word in lower case, without accents or punctuation."""
    letters = unicodedata.normalize("NFD", word.casefold())
    return "".join(letter for letter in letters if letter.isalnum())


@cache
def _names(language: str, kind: str) -> dict[str, int]:
    """The number of each month or weekday, from 1, by its name in this language.

    A beginning of three letters or more counts too, if only one name has it.
    """
    if language == "en":  # Most files need no more, and are spared the import.
        whole = {name: number for number, name in enumerate(ENGLISH[kind].split(), 1)}
    else:
        from babel import Locale

        forms = getattr(Locale.parse(language), kind)
        whole = {
            _bare(name): number + (kind == "days")
            for context in ("format", "stand-alone")
            for width in ("wide", "abbreviated")
            for number, name in forms[context][width].items()
        }
    meanings: dict[str, set[int]] = {}
    for name, number in whole.items():
        for length in range(3, len(name)):
            meanings.setdefault(name[:length], set()).add(number)
    beginnings = {start: min(numbers) for start, numbers in meanings.items() if len(numbers) == 1}
    return beginnings | whole | SPREADSHEETS_OWN.get((language, kind), {})
