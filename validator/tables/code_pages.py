"""Tells which code page text is in, from how well its words are spelt under each.

Every code page gives most bytes some letter, so a wrong one raises no error: Plzeň becomes Plzeò. But
each language has few accented letters, and has them in few places.
"""

import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

WESTERN = "cp1252"
_V = "aeiouyáàâãäåæéèêëíìîïóòôõöøúùûüýąęěăőűůėįųūāēīı"
_VOWEL, _CONSONANT = f"[{_V}]", f"[^{_V}]"
# A language's words are made of these: its plain letters, and its others in the places where they occur.
_WESTERN_LANGUAGES = {
    "German": "[a-zäöüßé]",
    "French": (
        f"[a-zéô]|à$|è(?={_CONSONANT}+(?:[eé]|$))(?<!^è)(?!k)|ê(?=[tmnclvprq])|â(?=[tnmlcgprbv])|î(?=[tlmnc])"
        f"|û(?=[trlnmc]|$)|(?<=o)ù$|ç(?=[aou])|(?<={_VOWEL})[ëïüÿ]|œ(?=[ui])|(?<=[lt])æ(?=t|$)"
    ),
    "Spanish": f"[a-záéíóúü]|(?<={_VOWEL})ñ(?={_VOWEL})|^ñ(?=[aou])|^[¿¡]|[ºª]$",
    "Portuguese": "[a-jl-vxzáéíóúâôü]|^à|ê(?=[smnrl]|$)|ã(?=[oes]|$)|õ(?=e)|ç(?=[aouãõáóú])",
    "Italian": "[a-zé]|(?<![aeo])[àèìòù]$",
    "Catalan": f"[a-jl-vxzéíóúïü·]|à|(?<![aeo])(?<!^)[èò](?={_CONSONANT})|ç(?=[aouà]|$)",
    "Danish and Norwegian": "[a-zåé]|æ(?=.)(?![aiou])|(?<=[rnl])æ$|ø(?![aeiou])",
    "Swedish and Finnish": "[a-zåäöé]",
    "Irish": "[a-záéíóú]",
}
_CENTRAL_LANGUAGES = {
    "Czech and Slovak": f"[a-záäčďéíňóôšťúžľ]|(?<=.)[ýů]|(?<=[bdfmnptv])ě|ř|(?<={_CONSONANT})[ĺŕ]",
    "Polish": f"[a-zóśźż]|(?<=.)[ąęń]|(?<=[{_V}śźjlr])ć|^ć|(?<=.)ł|ł(?=[aeouyóąę])",
    "Hungarian": "[a-záéíóöőúüű]",
    "Romanian": "[a-zăâîşţ]",
    "Croatian and Slovene": f"[a-zčšž]|(?<=[{_V}šr])[ćđ]|[ćđ](?={_VOWEL})",
    "German": _WESTERN_LANGUAGES["German"],
}
_CYRILLIC = {"Cyrillic": "(?![бвгджзйклмнпрстфхцчшщ]{5})[а-щэ-яёіїєґўјљњћђџ]|(?<=[б-джзк-нп-тф-щ])[ъыь]"}
_LANGUAGES = {
    WESTERN: _WESTERN_LANGUAGES
    | {
        "Icelandic": "[abd-pr-vxyáéíóúæö]|(?<=.)[ðý]|(?<![aeiouý])þ(?=[aeiouáéíóúýæörvj])",
        "Estonian": f"[abd-pr-väöüšž]|(?<![{_V}])õ(?=.)",
    },
    "cp1250": _CENTRAL_LANGUAGES,
    "cp1254": {"Turkish": f"[a-pr-vyzıöşüâîû]|(?<=[aeıioöuü])ğ|(?<=[{_V}nrl])ç|ç(?={_VOWEL})"},
    "cp1257": {
        "Lithuanian": "[a-pr-vyzčšūž]|(?<=.)[ėąų]|(?<=.)ę(?=s|$)|^į|į(?=[sž]|$)",
        "Latvian": "[a-pr-vzāčēģīķļņšūž]",
    },
    "cp1251": _CYRILLIC,
    "cp1253": {"Greek": "[α-ρτ-ωϊϋΐ]|σ(?=.)|ς$|[άέήίόύώ](?!.*[άέήίόύώ])"},
    "iso8859-2": _CENTRAL_LANGUAGES,
    "cp850": _WESTERN_LANGUAGES,
    "cp852": _CENTRAL_LANGUAGES,
    "cp866": _CYRILLIC,
    "mac-roman": _WESTERN_LANGUAGES,
}
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_LONGEST_WORD, _PLACES, _BLOCK = 40, 500, 2**24
_BREAKS, _MARKS = re.compile("[’´–—…€\u00a0\u00ad]"), "‘‚“”„«»‹›®©™°§•²"
_SIGN_OR_UNIT = re.compile(r"[£¥¢µ±×÷½¼¾‰¿¡Øø][a-zA-Z]{0,2}|[a-zA-Z]{1,2}[³ºª£]|[³¹ºª·]")
_ODD_SHARE, _FITTING_SHARE = 0.2, 0.9
_WORDS_OF_ONE_LANGUAGE = 5


@dataclass(frozen=True)
class Candidate:
    encoding: str
    words: tuple[str, ...]  # those that are not plain Western, as this code page spells them
    is_clear: bool = False  # one odd word alone could be a foreign name in a Western file


def _accented_words(data: bytes) -> list[bytes]:
    """Some from every part of the text, and one for each distinct byte, since files are often sorted."""
    codes, words = np.frombuffer(data, np.uint8), dict[bytes, None]()
    per_block = max(50, _PLACES * _BLOCK // max(len(data), _BLOCK))
    for start in range(0, len(data), _BLOCK):
        high = np.flatnonzero(codes[start : start + _BLOCK] >= 0x80) + start
        firsts = high[np.unique(codes[high], return_index=True)[1]]
        for place in np.union1d(firsts, high[:: 1 + len(high) // per_block]).tolist():
            around = _WORD.finditer(data, max(0, place - _LONGEST_WORD), place + _LONGEST_WORD)
            words[next(word[0] for word in around if word.end() > place)] = None
    return list(words)


@cache
def _spelling(letters: str) -> re.Pattern[str]:
    return re.compile(f"(?>{letters})+")


def _fits(word: str, letters: str) -> bool:
    for piece in _BREAKS.split(word):
        piece = piece.strip(_MARKS)
        if piece.isascii() or _SIGN_OR_UNIT.fullmatch(piece):
            continue
        # Under a wrong code page, capitals turn up in the middle of words.
        odd_case = any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(piece))
        if odd_case or not _spelling(letters).fullmatch(piece.replace("İ", "i").lower()):
            return False
    return True


def _fit(words: list[bytes], encoding: str) -> tuple[float, float]:
    """The share of words that some language of the code page could have, and the most that one could."""
    spelt = [word.decode(encoding, "replace") for word in words]
    # A page that turns letters into punctuation would otherwise fit anything.
    lettered = np.array(
        [encoding == WESTERN or _keeps_letters(*pair) for pair in zip(words, spelt, strict=True)]
    )
    fits = lettered & [[_fits(word, letters) for word in spelt] for letters in _LANGUAGES[encoding].values()]
    return float(fits.any(axis=0).mean()), float(fits.mean(axis=1).max())


def _keeps_letters(word: bytes, spelt: str) -> bool:
    western = word.decode(WESTERN, "replace")
    return all(own.isalpha() or own == other for own, other in zip(spelt, western, strict=True))


def _is_plain_western(word: bytes) -> bool:
    return any(_fits(word.decode(WESTERN, "replace"), letters) for letters in _WESTERN_LANGUAGES.values())


def likely_code_pages(data: bytes) -> list[Candidate]:
    """Those that spell the text best, and differently. Empty if none does better than the Western one."""
    words = _accented_words(data)
    if not (odd := [word for word in words if not _is_plain_western(word)]):
        return []
    fits = {encoding: _fit(words, encoding) for encoding in _LANGUAGES}
    fitting = {encoding: fit for encoding, fit in fits.items() if fit[0] >= _FITTING_SHARE}
    if len(odd) < _ODD_SHARE * len(words):
        # A few foreign names, unless one language explains the other words too, as in Hungarian.
        fitting = {
            name: fit
            for name, fit in fitting.items()
            if fit[1] >= _FITTING_SHARE and fit[1] > fits[WESTERN][1]
        }
    by_text: dict[str, Candidate] = {}
    for encoding, fit in fitting.items():
        if fit == max(fitting.values()):
            shown = tuple(word.decode(encoding, "replace") for word in odd)
            is_clear = len(odd) > 1 or (fit[1] == 1 and len(words) >= _WORDS_OF_ONE_LANGUAGE)
            by_text.setdefault(
                b" ".join(words).decode(encoding, "replace"), Candidate(encoding, shown, is_clear)
            )
    return [] if list(by_text) == [b" ".join(words).decode(WESTERN, "replace")] else list(by_text.values())


def examples(data: bytes, encodings: tuple[str, ...] = ("cp1250", "cp1251", "cp1253")) -> list[Candidate]:
    """The words in doubt under some usual code pages, for a person to judge."""
    odd = [word for word in _accented_words(data) if not _is_plain_western(word)]
    return [Candidate(name, tuple(word.decode(name, "replace") for word in odd)) for name in encodings if odd]
