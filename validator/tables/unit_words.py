"""The unit that a header, a label or a title states: `PD (%)`, `EAD in TEUR`, `maturity_days`."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

Dimension = Literal["rate", "money", "time"]
IN_DOUBT = "thousands or millions"

_CODES = "eur|usd|gbp|chf|jpy|cny|cad|aud|nzd|hkd|sgd|inr|zar|brl|mxn|sek|nok|dkk|isk|pln|czk|huf|ron|bgn|try|rub|uah"
_SIGNS = {"€": "eur", "euro": "eur", "euros": "eur", "£": "gbp", "zł": "pln", "kč": "czk", "ft": "huf"}
_CURRENCY = re.compile("|".join([_CODES, *_SIGNS, r"\$|¥|kr|tl|руб|лв|грн|lcy|ccy"]))
_WORDS: dict[Dimension, dict[str, str]] = {
    "rate": {
        "percent": "%|pct|pc|perc|prc|proc|proz|percent(?:ages?|uale)?|pro[cz]ent[a-z]?|pourcent(?:age)?|porcentaje",
        "basis_points": "bps?|bips|basisp(?:oints?|unkten?)",
        "per_mille": "‰|p(?:er|ro)mille?",
        "fraction": "frac(?:tion)?s?|de[cz]imals?",
    },
    "money": {
        "thousands": "k|000s?|thousands?|thous|ths|thsd|tsd|tausend|tis|tys|milliers?|miles|migliaia|ezer|тыс|хил",
        "millions": "m|mm|mn|mln|mio|mill|million(?:s|en)?|millones|milioni|millió|milyon|млн",
        "billions": "bn|bln|billions?|mrd|mld|mds?|milliard(?:s|en)?|млрд",
        IN_DOUBT: "mil",  # a million in Prague and London, a thousand in Madrid and Lisbon
    },
    "time": {
        "years": "y|yrs?|years?|jahren?|ans|années|años|anni|jaren|lat|let",
        "quarters": "qtrs?|quarters?|quartalen?",
        "months": "m|mos?|mths?|months?|monaten?|mois|meses|mesi|maanden",
        "weeks": "wks?|weeks?|wochen",
        "days": "d|days?|tagen?|jours|d[ií]as|giorni|dagen|dni",
    },
}
_PATTERNS = {
    kind: {unit: re.compile(words) for unit, words in units.items()} for kind, units in _WORDS.items()
}
_JOINED = re.compile(rf"(k|t|m|mn|mio|tsd|bn)({_CODES}|kr)|({_CODES})(k|m|mn|mm|mio|bn|000s?)")
_FILLERS = {"in", "en", "im", "v", "w", "в", "of", "de", "di", "as", "a"}
# After these, a unit's word is part of a quantity: "99.9% quantile", "in the last twelve months".
_QUANTITY = re.compile(r"\d{1,3}(?:[.,]\d+)?|one|two|three|five|six|twelve|last|next|past|previous|prior")
_POINT_IN_TIME = re.compile("year|quarter|month|week|day")
_TOKEN = re.compile(r"[%‰€$£¥]|\d+[.,]\d+|[^\W_]+")


@lru_cache(maxsize=20_000)
def _tokens(text: str) -> tuple[str, ...]:
    text = unicodedata.normalize("NFKC", text[:300])
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text).casefold()
    text = re.sub(r"(per|basis)[ _-](cent|mille|points?)(?![a-z])", r"\1\2", text)
    text = re.sub(r"(?<![a-z\d])x ?1[,.' ]?000(?![\d,.'])", " 000", text)
    tokens: list[str] = []
    for token in _TOKEN.findall(text):
        joined = _JOINED.fullmatch(token)
        tokens += filter(None, joined.groups()) if joined else [token]
    # The T of TEUR and T€ is German for thousand; anywhere else it is an index of time.
    following = [*tokens[1:], ""]
    return tuple(
        "k" if a == "t" and _CURRENCY.fullmatch(b) else a for a, b in zip(tokens, following, strict=False)
    )


def _unit_of(token: str, dimension: Dimension) -> str | None:
    return next((unit for unit, words in _PATTERNS[dimension].items() if words.fullmatch(token)), None)


def stated_unit(text: str, dimension: Dimension) -> str | None:
    """One in brackets or after "in" goes before any other, and a currency alone states `ones`."""
    tokens, marked, unmarked = _tokens(text), [], []
    for before, token, after in zip(("", *tokens), tokens, (*tokens[1:], ""), strict=False):
        is_stray_letter = token.isalpha() and len(token) == 1 and after and not _CURRENCY.fullmatch(after)
        if is_stray_letter or not (unit := _unit_of(token, dimension)):
            continue
        is_closed = not _POINT_IN_TIME.fullmatch(token) or not after  # unlike "(month end)"
        if is_closed and (before in ("in", "en") or re.search(rf"(?i)[(\[]\s*{re.escape(token)}", text)):
            marked.append(unit)
        elif _QUANTITY.fullmatch(before) and (before, dimension) != ("12", "rate"):  # pd_12_pct has a horizon
            continue
        elif not _POINT_IN_TIME.fullmatch(token) or (len(tokens) <= 2 and not after):
            unmarked.append(unit)
    if units := marked or unmarked:
        return units[0]
    return "ones" if dimension == "money" and any(map(_CURRENCY.fullmatch, tokens)) else None


def stated_currency(text: str) -> str | None:
    """Its three-letter code, where the text leaves no doubt."""
    codes = (_SIGNS.get(token, token) for token in reversed(_tokens(text)))
    return next((code.upper() for code in codes if re.fullmatch(_CODES, code)), None)


def _is_unit_word(token: str, dimension: Dimension) -> bool:
    return bool(_unit_of(token, dimension) or (dimension == "money" and _CURRENCY.fullmatch(token)))


def without_unit(text: str, dimension: Dimension) -> str:
    """The words before the unit that ends a header: "ead" for `EAD (in EUR m)`."""
    tokens = list(_tokens(text))
    whole = len(tokens)
    while tokens and (
        _is_unit_word(tokens[-1], dimension) or (tokens[-1] in _FILLERS and len(tokens) < whole)
    ):
        tokens.pop()
    return " ".join(tokens)


def is_only_a_unit(text: str) -> bool:
    """Such as "%" or "in EUR m". A single letter could be a grade, and Year is a column's name."""
    is_word = (len(text) > 1 or not text.isalpha()) and not _POINT_IN_TIME.fullmatch(text.casefold())
    return is_word and bool(_tokens(text)) and any(not without_unit(text, dimension) for dimension in _WORDS)


def unit_clause(title: str) -> str:
    """The part of a title that gives the unit of all amounts, as in "Exposures (in EUR thousands)"."""
    clauses = re.split(r"(?i)[()\[\],;:]|\b(?:in|en)\b", title[:300])
    scaled = (each.strip() for each in clauses if stated_unit(each, "money") not in (None, "ones"))
    return next((clause for clause in scaled if is_only_a_unit(clause)), "")
