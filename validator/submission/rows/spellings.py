"""Labels that differ only in letter case, spacing or Unicode form."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from validator.common.formatting import listed
from validator.submission.rows.typed import TypedTable

# Dashes, Turkish i, marks that cannot be seen, and the Cyrillic and Greek twins of grades' letters.
_LOOKALIKES = str.maketrans(
    "‐‑‒–—−’ıавсеαβε", "------'iabceabe", "\u0307\u00ad\u200b\u200c\u200d\u2060\ufeff"
)
_ROWS_TO_TELL, _FEWEST_ROWS = 10, 3


def label_key(label: str) -> str:
    """What the spellings of one label have in common."""
    plain = " ".join(unicodedata.normalize("NFKC", label).casefold().translate(_LOOKALIKES).split())
    return re.sub(r"(?<!\d) | (?!\d)", "", plain)


def code_key(label: str) -> str:
    """Also without what spreadsheets and YAML do to a code: 03, 3 and 3.0 are one."""
    return re.sub(r"^0*(\d+)(?:\.0)?$", r"\1", label_key(label))


def respelt_note(header: str, pairs: list[tuple[str, str]]) -> str:
    readings = listed((f"'{spelt}' as '{meant}'" for spelt, meant in pairs), 5)
    return f"Column {header}: read {readings}, which differ only in letter case, spacing or form."


@dataclass
class Spellings:
    """One spelling for each label, through all the tables and parts of a submission."""

    meant: dict[str, dict[str, str]] = field(default_factory=dict)  # by vocabulary, each spelling's label

    def unify(self, typed: TypedTable, has_declared_grades: bool, risk: str = "pd") -> None:
        for name, values in typed.segments.items():
            header = typed.mapping.segments[name]
            typed.segments[name] = self._merged(typed, f"segment {name}", header, values, label_key)
        if "grade" in typed.mapping.roles and "grade" in typed.columns and not has_declared_grades:
            header, grades = typed.mapping.roles["grade"], typed.columns["grade"]
            typed.columns["grade"] = self._merged(typed, "grade", header, grades, code_key, risk)

    def _merged(
        self,
        typed: TypedTable,
        vocabulary: str,
        header: str,
        values: pd.Categorical,
        key: Callable[[str], str],
        risk: str = "",
    ) -> pd.Categorical:
        meant, spellings = self.meant.setdefault(vocabulary, {}), list(values.categories)
        labels: dict[str, list[str]] = {}
        for label in dict.fromkeys(meant.values()):
            labels.setdefault(key(label), []).append(label)
        rows = dict(
            zip(spellings, np.bincount(values.codes + 1, minlength=len(spellings) + 1)[1:], strict=True)
        )
        for spelling in sorted(
            rows.keys() - meant.keys(), key=lambda each: (each.islower(), -rows[each], each)
        ):
            alike = labels.setdefault(key(spelling), [])
            same = (label for label in alike if not _are_two_grades(typed, risk, values, spelling, label))
            meant[spelling] = next(same, spelling)
            if meant[spelling] == spelling:
                if alike:
                    typed.warn(
                        f"Column {header}: '{alike[0]}' and '{spelling}' were kept as two grades, since their "
                        f"{risk.upper()}s differ." + " A `grades` list settles it." * (risk == "pd")
                    )
                alike.append(spelling)
        if not (
            pairs := [(spelling, meant[spelling]) for spelling in spellings if meant[spelling] != spelling]
        ):
            return values
        typed.table.notes.append(respelt_note(header, pairs))
        merged = pd.Categorical([meant[spelling] for spelling in spellings])
        return pd.Categorical.from_codes(np.r_[merged.codes, -1][values.codes], dtype=merged.dtype)


def _are_two_grades(typed: TypedTable, risk: str, grades: pd.Categorical, one: str, other: str) -> bool:
    """Some scales do tell Aa from AA. Then both occur at one date, and each has PDs of its own."""
    if risk not in typed.columns or other not in grades.categories:
        return False
    if "".join(one.split()) == "".join(other.split()):
        return False
    values, period = typed.columns[risk], typed.columns.get("period", np.zeros(len(grades)))
    rows = [np.asarray(grades == label) & np.isfinite(values) for label in (one, other)]
    together = np.isin(period, np.intersect1d(period[rows[0]], period[rows[1]]))
    if not together.any():
        return False
    low, high = sorted((values[each & together] for each in rows), key=np.median)
    fewest = min(len(low), len(high))
    if fewest >= _ROWS_TO_TELL:
        return bool(np.quantile(low, 0.75) < np.quantile(high, 0.25))
    return bool(low.max() < high.min() and (fewest >= _FEWEST_ROWS or np.ptp(low) == np.ptp(high) == 0))
