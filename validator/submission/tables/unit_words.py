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
    """A currency alone states `ones`. A word after a number is a quantity, as in "99.9% quantile"."""
    tokens = _tokens(text)
    for position in reversed(range(len(tokens))):
        before, after = tokens[position - 1] if position else "", "".join(tokens[position + 1 : position + 2])
        token = tokens[position]
        is_bracketed = re.search(rf"(?i)[(\[]\s*{re.escape(token)}", text)
        is_quantity = re.fullmatch(r"\d{1,3}(?:[.,]\d+)?", before) and not is_bracketed
        is_horizon = before == "12" and dimension == "rate"  # as in pd_12_pct
        is_stray_letter = token.isalpha() and len(token) == 1 and after and not _CURRENCY.fullmatch(after)
        if (is_horizon or not is_quantity) and not is_stray_letter and (unit := _unit_of(token, dimension)):
            return unit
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
    """Such as "%" or "in EUR m". A single letter could be a grade or a flag."""
    is_word = len(text) > 1 or not text.isalpha()
    return is_word and bool(_tokens(text)) and any(not without_unit(text, dimension) for dimension in _WORDS)


def unit_clause(title: str) -> str:
    """The part of a title that gives the unit of all amounts, as in "Exposures (in EUR thousands)"."""
    clauses = re.split(r"(?i)[()\[\],;:]|\b(?:in|en)\b", title[:300])
    scaled = (each.strip() for each in clauses if stated_unit(each, "money") not in (None, "ones"))
    return next((clause for clause in scaled if is_only_a_unit(clause)), "")
