"""Roles and tables for capital and losses, and columns that merely carry a role's name."""

import numpy as np
import pandas as pd
import pytest

from tests.support import refused, retail, write_submission
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides
from validator.submission.roles import ON_TRIAL
from validator.suites.registry import roster


def read(source, **manifest):
    return read_submission(source, Overrides(manifest=manifest), roster().manifest)


def test_roles_are_typed_and_take_their_units():
    loans = retail(4).assign(
        approach=["F-IRB", "AIRB", None, "Foundation"],
        assets=[2e9, None, 5e8, 1e6],
        pd_before_margin=[1.0, 2.0, 3.0, 4.0],
        default_date=[None, 23376, None, None],
        end_date=["9999-12-31", None, "2024-03-01", None],
    )
    units = {"total_assets": "ones", "pd_before_margin": "percent", "default_date": "sas_date"}
    taken = read(loans, columns={"total_assets": "assets"}, units=units, euro_rate=11.0)
    found = taken.sample.loans
    assert found.approach.astype(object).fillna("").tolist() == ["foundation", "advanced", "", "foundation"]
    assert found.total_assets.fillna(-1).tolist() == [2000, -1, 500, 1]
    assert found.pd_before_margin.tolist() == [0.01, 0.02, 0.03, 0.04]
    assert found.default_date.dropna().to_dict() == {1: pd.Timestamp("2024-01-01")}
    assert found.end_date.dropna().to_dict() == {2: pd.Timestamp("2024-03-01")}
    assert taken.euro_rate == 11


@pytest.mark.parametrize(
    "cells", [["direct", "broker"], ["01/02/2024", "x"], [-5e9, 7e9], ["1,234", "2,345"]]
)
def test_unrelated_columns_with_these_names_change_nothing(cells):
    loans = retail(40).drop(columns="ead")
    loans = pd.concat([loans, loans[:2]], ignore_index=True)
    unrelated = loans.assign(**dict.fromkeys(ON_TRIAL, (*cells * 20, *cells[::-1])))
    taken, plain = (read(each, invalid_rows="exclude") for each in (unrelated, loans))
    pd.testing.assert_frame_equal(taken.sample.loans, plain.sample.loans)
    assert "Column approach is not used" in " ".join(taken.interpretations)


def test_a_named_column_is_not_let_off():
    with refused("unknown_label", column="approach", rows=[1, 2, 3, 4]) as faults:
        read(retail(4).assign(approach="SA"), columns={"approach": "approach"})
    assert "SA" in faults[0]


def test_the_ead_is_derived_only_where_none_is_given():
    loans = retail(3).assign(drawn=[100, 50, 0], undrawn=[0, 100, 40], ccf=[None, 0.75, 0.5])
    derived = read(loans.drop(columns="ead"))
    assert derived.sample["ead"].tolist() == [100, 125, 20]
    assert "derived as drawn" in " ".join(derived.interpretations)
    assert read(loans).sample["ead"].tolist() == loans.ead.tolist()
    with refused("ead_not_derivable", rows=[1]):
        read(loans.drop(columns="ead").assign(undrawn=10), columns={"ccf": "ccf"})


def test_periods_that_count_days_need_their_unit():
    loans = retail(3).assign(period=[22280, 22645, 23010])
    with refused("dates_as_numbers", key="units.period") as faults:
        read(loans)
    assert "sas_date" in faults[0]
    assert read(loans, units={"period": "sas_date"}).sample.windows == ("2020-12", "2021-12", "2022-12")
    assert read(loans.assign(period=[20204, 20211, 20212])).sample.windows == ("20204", "20211", "20212")


def test_times_in_days_reach_the_horizon_after_a_year():
    loans = pd.DataFrame(
        {"pd": 0.1, "time": [365, 366, 365, 364], "event": ["default"] * 2 + ["censored"] * 2}
    )
    sample = read(loans, units={"time": "days"}, period_months=3).sample
    assert np.nan_to_num(sample["default"], nan=-1).tolist() == [1, 0, 0, -1]


WORKOUTS = pd.DataFrame(
    {
        "loan_id": ["a", "b", "b", "c"],
        "default_date": ["2020-01-31", "2020-02-29", "2022-05-31", "2023-01-31"],
        "closed_date": ["2021-01-31", "2020-12-31", "2023-06-30", None],
        "lgd": [0.4, 0.4, 0.5, 0.5],
        "LGD_real": [-2, 120, 35, None],
    }
)
OWN = {"columns": {"realised_lgd": "LGD_real"}, "units": {"realised_lgd": "percent"}}


def test_workouts_have_their_own_columns_sheet_and_units(tmp_path):
    with pd.ExcelWriter(tmp_path / "losses.xlsx") as workbook:
        WORKOUTS[:1].to_excel(workbook, sheet_name="Old", index=False)
        WORKOUTS.to_excel(workbook, sheet_name="Closed", index=False)
    table = {"path": "losses.xlsx", "read": {"sheet": "Closed"}, **OWN}
    taken = read(write_submission(tmp_path, {"data": retail(5)}, workouts=table))
    assert set(taken.tables["workouts"]) == {
        "row",
        "id",
        "default_date",
        "closed_date",
        "lgd",
        "realised_lgd",
    }
    assert taken.tables["workouts"].realised_lgd.fillna(9).tolist() == [-0.02, 1.2, 0.35, 9]
    assert taken.tables["workouts"].closed_date.dt.year.fillna(0).tolist() == [2021, 2020, 2023, 0]
    assert [each.role for each in taken.inputs] == ["manifest", "data", "workouts"]


@pytest.mark.parametrize(
    ("change", "manifest", "code", "places", "quoted"),
    [
        ({"closed_date": "2020-02-01"}, {}, "date_before_default", {"rows": [3, 4, 5]}, ""),
        ({"default_date": "2020-01-01"}, {}, "id_repeated", {"rows": [3, 4]}, ""),
        ({"lgd": 45}, {}, "unit_in_doubt", {"key": "workouts.units.lgd"}, "percent"),
        ({}, {"units": {"lgd": "percent"}}, "unit_conflict", {}, "fraction"),
        ({}, {"workouts": "workouts.csv"}, "column_missing", {}, "realised_lgd"),
        (
            {},
            {"workouts": {"path": "workouts.csv", "columns": {"pd": "lgd"}}},
            "invalid_value",
            {"key": "workouts"},
            "pd",
        ),
    ],
)
def test_faulty_workouts_are_named(tmp_path, change, manifest, code, places, quoted):
    write_submission(tmp_path, {"data": retail(5), "workouts": WORKOUTS.assign(**change)})
    with refused(code, **places) as faults:
        read(tmp_path, **{"workouts": {"path": "workouts.csv", **OWN}} | manifest)
    assert quoted in faults[0]
