"""Labels, dates and names as people type them."""

import os
import sys
import unicodedata
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.support import refused, write_submission
from validator.files.safe_yaml import load_yaml, parse_model
from validator.submission import sample_table
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides
from validator.submission.manifest import Manifest


def loans(size=120, **columns):
    given = {
        name: np.resize(np.array(values, dtype=object), size).tolist() for name, values in columns.items()
    }
    return pd.DataFrame({"pd": 0.05, "default": (np.arange(size) % 20 == 0) * 1} | given)


def read(source, **manifest):
    return read_submission(source, Overrides(manifest=manifest))


def counts(labels):
    return labels.value_counts().to_dict()


@pytest.mark.parametrize("declared", [None, ["BBB-", "A"]])
def test_the_spellings_of_a_grade_are_one_grade(declared):
    grades = ["BBB-", "BBB-", "bbb-", "BBB –", "A", "A", "Ａ", "А"]  # the last is Cyrillic
    taken = read(loans(grade=grades, end_grade=["a", "Bbb -"]), grades=declared)
    assert counts(taken.sample.loans["grade"]) == {"BBB-": 60, "A": 60}
    assert set(taken.sample["end_grade"]) == {"A", "BBB-"}
    assert "'bbb-' as 'BBB-'" in "".join(taken.interpretations)


def test_grades_with_pds_of_their_own_stay_apart():
    taken = read(loans(grade=["Aa", "AA"], pd=[0.02, 0.06]))
    assert counts(taken.sample.loans["grade"]) == {"Aa": 60, "AA": 60}
    assert "kept as two grades" in taken.warnings[0]


def test_a_spelling_that_changes_with_the_year_is_one_grade_though_the_pd_moved():
    taken = read(loans(grade=["a", "A"], pd=[0.02, 0.06], period=[2022, 2023]))
    assert counts(taken.sample.loans["grade"]) == {"A": 120}


def test_a_declared_list_decides():
    assert len(read(loans(grade=["Aa", "AA"]), grades=["AA", "Aa"]).sample.loans["grade"].unique()) == 2
    assert set(read(loans(grade=["Aa", "AA"], pd=[0.02, 0.06]), grades=["AA"]).sample["grade"]) == {"AA"}
    with refused("unknown_grade", column="grade", key="grades"):
        read(loans(grade=["aa"]), grades=["AA", "Aa"])


def test_segments_are_joined_and_features_left_as_they_are():
    places = [
        "Île de France",
        "île  de france",
        unicodedata.normalize("NFD", "ÎLE DE FRANCE"),
        "Île de France",
    ]
    taken = read(loans(region=places, home=["RENT", "rent"]), segments=["region"], features=["home"])
    assert counts(taken.sample.segments["region"]) == {"Île de France": 120}
    assert set(taken.sample.features["home"]) == {"RENT", "rent"}


def test_classes_and_events():
    frame = loans(
        asset_class=["Other Retail", "ＯＴＨＥＲ_retail"],
        time=[13],
        event=["Charged Off", "charged\u00a0off"],
    )
    sample = read(frame, events={"default": ["ChargedOff"]}).sample
    assert (set(sample["asset_class"]), set(sample["event"])) == ({"other_retail"}, {1})


def test_tables_share_the_samples_spelling(tmp_path):
    ids = [f"Loan {n}" for n in range(120)]
    tables = {
        "data": loans(id=ids, grade=["A", "01"], region=["North"]),
        "development": loans(id=[each.upper() for each in ids], grade=["a", "1"], region=["NORTH"]),
    }
    taken = read_submission(write_submission(tmp_path, tables, segments=["region"]))
    assert counts(taken.development.loans["grade"]) == {"A": 60, "01": 60}
    assert (set(taken.development.segments["region"]), list(taken.development["id"])) == ({"North"}, ids)


def test_files_that_are_read_one_by_one_share_a_spelling(tmp_path, monkeypatch):
    monkeypatch.setattr(sample_table, "ROWS_A_PART", 1)
    for year, grade in ((2022, "A"), (2023, "a")):
        loans(id=range(120), grade=[grade], period=[f"{year}-12-31"]).to_csv(
            tmp_path / f"{year}.csv", index=False
        )
    taken = read_submission(write_submission(tmp_path, {}, data="20*.csv"))
    assert counts(taken.sample.loans["grade"]) == {"A": 240}
    assert taken.history.cells["loans"].tolist() == [120, 120]


def test_ids_within_one_file():
    obligors = [spelling for n in range(60) for spelling in (f"C {n}", f"c{n}")]
    assert read(loans(obligor=obligors)).sample.loans["borrower"].nunique() == 60
    assert read(loans(id=obligors, period=[2022, 2023])).sample.loans["loan"].nunique() == 60
    apart = read(loans(obligor=obligors, pd=[0.02, 0.06]))
    assert apart.sample.loans["borrower"].nunique() == 120
    assert "Kept apart" in apart.warnings[0]


def test_columns_named_like_roles_are_not_dropped_in_silence(tmp_path):
    frame = loans(Rating=["A"], LGD_downturn=[0.2], maturity_date=["2030-01-01"], **{"EAD (EUR m)": [2]})
    folder = write_submission(tmp_path, {"data": frame}, columns={"pd": "pd"})
    taken = read_submission(folder)
    assert not taken.sample.has("ead")
    assert "Rating (grade), EAD (EUR m) (ead) and LGD_downturn (lgd)." in taken.warnings[0]
    assert not read(folder, columns={"grade": "Rating", "ead": None, "lgd": None}).warnings


def manifest(text):
    return parse_model(Manifest, load_yaml(text.encode(), "submission.yaml"), "submission.yaml")


@pytest.mark.parametrize(
    "day", ["01.02.2025", "1.2.2025", "20250201", "2025-02-01", "01FEB2025", "1 February 2025"]
)
def test_a_day_in_any_usual_spelling(day):
    written = manifest(f"reference_date: {day}\nobserved_until: {day}\nconstants: {{period: {day}}}")
    assert written.reference_date == written.observed_until == date(2025, 2, 1)
    for constants in (written.constants, {"period": day}):
        assert read_submission(loans(), Overrides(constants=constants)).sample.windows == ("2025-02",)


@pytest.mark.parametrize(
    ("day", "code"), [("01/02/2025", "ambiguous_date"), ("202512", "not_a_date"), ("86400", "not_a_date")]
)
def test_a_day_in_doubt_is_refused(day, code):
    with refused(code, key="reference_date"):
        manifest(f"reference_date: {day}")


@pytest.mark.parametrize(
    "text",
    [
        "model: m\ndata:~loans.csv\n",
        "columns:\n~~pd: PD\n",
        "columns:\n  pd:~PD\n",
        "grades:\n  -~A\n",
        "model: m\ncolumns: {pd:~PD}\n",
        "model: m\nhorizon_months: 12~# a year\n",
        "model: m\n~\ndata: loans.csv\n",
    ],
)
def test_a_no_break_space_in_the_layout_is_named(text):
    with refused("lookalike_space", rows=[2]) as faults:
        manifest(text.replace("~", "\u00a0"))
    assert "U+00A0" in faults[0]


def test_a_no_break_space_in_a_value_is_kept_and_one_beside_it_is_padding():
    written = manifest("institution: Banque~X\ngrades: [A,~B]\nhorizon_months: 6~\n".replace("~", "\u00a0"))
    assert (written.institution, written.grades, written.horizon_months) == ("Banque\u00a0X", ["A", "B"], 6)


def test_thousands_of_faults_are_counted_not_listed():
    with refused("more_faults", file="submission.yaml") as faults:
        manifest("".join(f"key{n}: 1\n" for n in range(19_000)))
    assert len(faults) == 51 and "18,950" in faults[-1]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_file_name_that_is_not_utf8(tmp_path):
    loans().to_csv(path := tmp_path / os.fsdecode(b"Pr\xfcfung.csv"), index=False)
    for source in (path, write_submission(tmp_path, {}, data="*.csv")):
        taken = read_submission(source)
        assert taken.sample.file == taken.inputs[-1].name == "Pr%FCfung.csv"
