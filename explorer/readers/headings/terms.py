"""The terms of a heading: units, scales, "per", and other words."""

import re
from fractions import Fraction
from typing import NamedTuple

from explorer.vocabulary.numerals import plain
from explorer.vocabulary.units import ANGLES, CURRENCIES, FORCES, MASSES, MONEY, NAMED_FAILURE_RATES, TIMES

TIME, RATE, MASS, SPEED, ANGLE = "h", "1/h", "kg", "m/s", "degrees_east"
FORCE, TILT = "N", "degrees"
ONE = Fraction(1)

# These are units only beside their own quantity: elsewhere "n" is a count, and "mn" a million.
_OWN_UNITS = {FORCE: FORCES, TILT: ANGLES}
_UNITS = {
    **{name: (TIME, hours) for name, hours in TIMES.items()},
    **{name: (MASS, kilograms) for name, kilograms in MASSES.items()},
    **dict.fromkeys([*CURRENCIES, "dollar", "dollars"], (MONEY, ONE)),
    **{name: (RATE, 1 / hours) for name, hours in NAMED_FAILURE_RATES.items()},
    **dict.fromkeys(["annual", "annualized", "annualised", "yearly"], (RATE, 1 / TIMES["yr"])),
    **dict.fromkeys(["deg", "degree", "degrees", "°"], (ANGLE, ONE)),
    "annum": (TIME, TIMES["yr"]),
    "pmh": (RATE, ONE / 10**6),
    "hourly": (RATE, ONE),
    "daily": (RATE, 1 / TIMES["d"]),
    "monthly": (RATE, 1 / TIMES["mo"]),
    "m/s": (SPEED, ONE),
    "km/s": (SPEED, 1000 * ONE),
}
_POWERS = {
    "k kilo thousand thousands": 3,
    "m mm mn mio mega million millions": 6,
    "b bn billion billions": 9,
    "hundred hundreds": 2,
    "ppm micro μ": -6,
}
_SCALES = {name: Fraction(10) ** power for names, power in _POWERS.items() for name in names.split()}
_KINDS = {
    "per": "/ per pro",
    "times": "x × * · ⋅ ∙ times",
    "percent": "% percent pct",
    "total": "total totals tot subtotal extended ext sum combined aggregate overall line row all",
    "each": "each ea unit module item part piece pc spare component device lru oru single apiece",
    "satellite": "satellite satellites sat sats spacecraft sc sv vehicle bus platform shipset",
    "fleet": "fleet constellation",
    "count": "qty quantity count n qpa",
    # Each changes what a number means, in a way that we do not work out.
    "stray": "dozen dozens pair pairs sets ten tens half double twice log ln inverse reciprocal squared "
    "cumulative cum lakh lakhs crore crores mil mill mln tsd milli nano giga trillion ppb permille "
    "cent cents oz ounces ton tons mg cycle cycles demands orbits rad radians",
}
_KIND_OF = {word: kind for kind, names in _KINDS.items() for word in names.split()}
_RESPELT = (
    (r"\bs/c\b", "satellite"),
    (r"\b(each|every|one|single|a) (?=sat|spacecraft|vehicle)", "per "),
    (r"\ball (satellites|sats|spacecraft)\b", "fleet"),
    (r"\bper cent\b", "%"),
    (r"\b(k?m) ?(?:/ ?s(?:ec)?|s\^?-1|(?:per )?s)\b", r"\1/s"),
    (r"(\^|\*\*) ?[({]([-+]?\d+)[)}]", r"^\2"),
    (r"(/|\bper) ?\(([^()]*)\)", r"\1 \2"),
    (r"(?<=[a-z])\(s\)", ""),
    (r"\b(one|a) (?=thousand|million|billion)", ""),
    (r"(?<!\w)1 ?[x×*·] ?(?=10)", ""),
)
_TERM = re.compile(
    r"""(?P<remark>(?:@|\bat\b)?\s?[-+]?\d+\s?(?:°|deg)?\s?c\b|\bmil[- ]?(?:hdbk)?[- ]?217\w*|\*+(?=\s*$))
    |(?P<year>\b(?:fy|cy)\s?'?\d\d(?:\d\d)?(?!\d)|(?<!\d)(?:19[5-9]\d|20(?!00)\d\d)(?!\d))
    |(?:10\s?(?:\^|\*\*)\s?|10(?=-\d)|(?<![\d.])1(?:\.0*)?e|(?<![a-df-wyz\d])e)(?P<power>[-+]?\d\d?)(?!\d)
    |(?P<zeros>['’]?(?<![\d.])000(?:[,' ]?000)*(?:'?s\b)?)
    |(?P<number>\d+(?:[,' ]000)*(?:\.\d+)?(?:e[-+]?\d\d?)?)(?:(?<=000)'?s\b)?
    |(?P<word>k?m/s|us\$|[^\W\d_]+|[$€£¥])(?P<inverse>\s?\^?-1(?!\d))?
    |(?P<symbol>[^\s,.:;_\-—'’"\#&])""",
    re.VERBOSE,
)


class Term(NamedTuple):
    """A word, a number or a symbol."""

    text: str
    kind: str  # a key of _KINDS, or "unit", "scale", "year", "remark" or "word"
    size: Fraction = ONE  # of a scale; or of a unit, in the unit that we store
    dimension: str = ""


def spaced(heading: str) -> str:
    """Return a heading in lower case, with the words of snake_case and camelCase apart."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z][a-z])|_", " ", plain(heading)).lower()
    text = " ".join(text.split())
    for pattern, spelling in _RESPELT:
        text = re.sub(pattern, spelling, text)
    return text


def phrases(text: str) -> tuple[str, list[str]]:
    """Return the text outside brackets, and the text of each pair."""
    inside: list[str] = []
    while pair := re.search(r"[(\[{]([^()\[\]{}]*)[)\]}]", text):
        inside.append(pair[1])
        text = f"{text[: pair.start()]} {text[pair.end() :]}"
    return text.strip(), inside


def terms_of(phrase: str, measure: str) -> list[Term]:
    """Split a phrase of `spaced`. Only spaces and punctuation are dropped."""
    terms = []
    for match in _TERM.finditer(phrase):
        text = match[0].strip()
        if match["remark"] or match["year"]:
            terms.append(Term(text, "remark" if match["remark"] else "year"))
        elif match["power"]:
            terms.append(Term(text, "scale", Fraction(10) ** int(match["power"])))
        elif match["zeros"]:
            terms.append(Term(text, "scale", Fraction(10 ** text.count("0"))))
        elif match["number"]:
            size = Fraction(re.sub("[,' ]", "", match["number"]))
            is_sure = size and not text.startswith("10e")  # "10e6" is often written for 10^6
            terms.append(Term(text, "scale" if is_sure else "stray", size))
        elif text in _OWN_UNITS.get(measure, ()):
            terms.append(Term(text, "unit", _OWN_UNITS[measure][text], measure))
        else:
            terms += _word(match["word"] or text, inverse=bool(match["inverse"]))
    return terms


def _word(word: str, inverse: bool = False) -> list[Term]:
    if word in _UNITS:
        dimension, size = _UNITS[word]
        if not inverse:
            return [Term(word, "unit", size, dimension)]
        if dimension == TIME:
            return [Term(f"{word}^-1", "unit", 1 / size, RATE)]
    if inverse:
        return [Term(f"{word}-1", "stray")]
    if word in _KIND_OF:
        return [Term(word, _KIND_OF[word], ONE / 100 if _KIND_OF[word] == "percent" else ONE)]
    if word in _SCALES:
        return [Term(word, "scale", _SCALES[word])]
    for scale, unit in ((word[:1], word[1:]), (word[-1:], word[:-1])):  # "kUSD", "USDm", "kFIT"
        if scale in ("k", "m") and len(unit) > 2 and _UNITS.get(unit, ("",))[0] in (MONEY, RATE):
            return _word(scale) + _word(unit)
    return [Term(word, "word" if word.isalpha() else "stray")]
