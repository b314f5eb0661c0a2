"""Units that a header, a label, a format or the values state."""

import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
import xlwt
from numpy.testing import assert_allclose

from tests.support import refused, write_submission
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides
from validator.suites.registry import roster

SIZE = 400
LOANS = pd.DataFrame(
    {
        "id": np.arange(SIZE),
        "pd": np.resize([0.002, 0.009], SIZE),
        "default": (np.arange(SIZE) < 3) * 1,
        "ead": np.resize([250_000.0, 4_000_000], SIZE),
        "rwa": np.resize([100_000.0, 3_000_000], SIZE),
        "lgd": np.resize([0.45, 0.25], SIZE),
        "maturity": np.resize([1.0, 3.0], SIZE),
        "turnover": np.resize([8.0, 120], SIZE),
        "time": np.resize([6.0, 24], SIZE),
        "event": "matured",
        "asset_class": "corporate",
    }
)


def given(role, header, factor, loans=LOANS):
    return loans.assign(**{role: loans[role] * factor}).rename(columns={role: header})


def read(source, **manifest):
    return read_submission(source, Overrides(manifest=manifest), roster().manifest)


@pytest.mark.parametrize(
    ("role", "factor", "headers"),
    [
        (
            "pd",
            100,
            ["PD (%)", "PD in %", "pd_pct", "PD_12M [%]", "PDPercent", "PD in Prozent", "pd (per cent)"],
        ),
        ("pd", 10_000, ["PD (bp)", "pd_bps", "PD in basis points"]),
        ("pd", 1000, ["PD ‰"]),
        ("lgd", 100, ["LGD %", "lgd_pct"]),
        (
            "ead",
            1e-6,
            ["EAD (EUR m)", "EAD €m", "Exposure in Mio. EUR", "ead_meur", "EAD ($MM)", "EAD (mln PLN)"],
        ),
        ("ead", 1e-3, ["EAD in thousands", "EAD TEUR", "EAD (T€)", "EAD (£'000)", "ead_k", "EAD (tis. Kč)"]),
        ("ead", 1, ["EAD (EUR)"]),
        ("rwa", 1e-9, ["RWA (EUR bn)"]),
        ("maturity", 12, ["maturity (months)", "MaturityMonths"]),
        ("maturity", 365, ["maturity_days"]),
        ("maturity", 1, ["Maturity (M)", "maturity in years"]),
        ("turnover", 1e6, ["turnover (EUR)"]),
        ("turnover", 1e3, ["turnover_teur"]),
        ("time", 365 / 12, ["time_days"]),
        ("time", 1 / 12, ["time (years)"]),
    ],
)
def test_a_header_states_its_unit(role, factor, headers):
    for header in headers:
        taken = read(given(role, header, factor))
        assert_allclose(taken.sample[role], LOANS[role], err_msg=header)
        assert factor == 1 or any(f"{header} was read in" in note for note in taken.interpretations)


@pytest.mark.parametrize(
    ("role", "header"),
    [("lgd", "LGD 99.9% quantile"), ("ead", "EAD_12m"), ("ead", "EAD_t"), ("pd", "pd_percentile")],
)
def test_what_only_resembles_a_unit_is_none(role, header):
    taken = read_submission(given(role, header, 1), Overrides(columns={role: header}))
    assert_allclose(taken.sample[role], LOANS[role])
    assert not taken.warnings


def test_an_entry_under_units_decides():
    taken = read(given("pd", "PD (%)", 1), units={"pd": "fraction"})
    assert_allclose(taken.sample["pd"], LOANS.pd)
    assert "though its header says percent" in "".join(taken.interpretations)
    assert_allclose(
        read(given("ead", "EAD (EUR m)", 1e-3), units={"ead": "thousands"}).sample["ead"], LOANS.ead
    )


def test_a_stated_time_is_not_multiplied_by_the_period():
    assert_allclose(read(given("time", "time_months", 1), period_months=3).sample["time"], LOANS.time)


@pytest.mark.parametrize(("role", "header"), [("lgd", "LGD (%)"), ("turnover", "turnover (EUR)")])
def test_values_that_cannot_be_in_the_headers_unit_are_warned_of(role, header):
    taken = read(given(role, header, 1))
    assert_allclose(taken.sample[role], LOANS[role])
    assert header in taken.warnings[0]


@pytest.mark.parametrize(
    ("loans", "key"),
    [
        (given("pd", "PD (%)", 1), "pd: fraction"),
        (given("pd", "PD (%)", 1).assign(default=0), "pd: fraction"),
        (given("pd", "pd", 100), "pd: percent"),
        (given("ead", "EAD (EUR m)", 1), "ead: ones"),
        (given("ead", "EAD (mil. CZK)", 1e-6), "ead: millions"),
        (given("maturity", "maturity (months)", 1.5), "maturity: years"),
        (LOANS.assign(maturity=np.resize([1, 3, 60], SIZE)), "maturity: months"),
        (LOANS.assign(time=365), "time: days"),
    ],
)
def test_a_unit_in_doubt_stops_and_names_the_key(loans, key):
    role = key.partition(":")[0]
    with refused("unit_in_doubt", key=f"units.{role}") as faults:
        read(loans)
    assert any(key in fault for fault in faults)


def test_other_amounts_follow_the_one_that_states_a_unit():
    loans = given("ead", "EAD (EUR m)", 1e-6).assign(rwa=LOANS.rwa / 1e6)
    for declared in (620, 620e6):
        taken = read(loans, declared={"rwa": declared})
        assert_allclose([taken.sample["rwa"].sum(), taken.declared["rwa"]], 620e6)
    assert_allclose(read(given("ead", "EAD (EUR m)", 1e-6)).sample["rwa"], LOANS.rwa)
    assert_allclose(read(loans, currency="EUR m").sample["ead"], LOANS.ead / 1e6)


def test_amounts_that_cannot_belong_together_are_warned_of():
    assert "units: {rwa: thousands}" in read(given("rwa", "rwa", 1e-3)).warnings[0]
    assert "USD in column EAD (USD) and EUR" in read(given("ead", "EAD (USD)", 1), currency="EUR").warnings[0]


def sheet(folder, loans, header, number_format, rows=slice(None)):
    book = xlsxwriter.Workbook(folder / "loans.xlsx")
    page, style = book.add_worksheet(), book.add_format({"num_format": number_format})
    for column, (name, values) in enumerate(loans.items()):
        page.write_column(0, column, [name, *values])
        for row in range(len(loans))[rows] if name == header else ():
            page.write(row + 1, column, values[row], style)
    book.close()
    return folder / "loans.xlsx"


@pytest.mark.parametrize(
    ("role", "header", "stored", "number_format", "units"),
    [
        ("pd", "PD (%)", 1, "0.00%", {}),
        ("pd", "PD (%)", 1, "0.000%;[Red]-0.000%", {"pd": "percent"}),
        ("pd", "PD (%)", 100, "0.00", {}),
        ("pd", "PD", 100, '0.00"%"', {}),
        ("lgd", "LGD (%)", 100, "0%", {}),
        ("ead", "EAD (EUR thousands)", 1, "#,##0,", {}),
        ("ead", "EAD", 1e-3, '#,##0 "TEUR"', {}),
    ],
)
def test_a_cell_format_is_never_applied_twice(tmp_path, role, header, stored, number_format, units):
    path = sheet(tmp_path, given(role, header, stored), header, number_format)
    assert_allclose(read(path, units=units).sample[role], LOANS[role])


def test_a_percent_format_on_some_cells_only_stops(tmp_path):
    with refused("unit_in_doubt", column="PD (%)", key="units.pd"):
        read(sheet(tmp_path, given("pd", "PD (%)", 1), "PD (%)", "0.0%", slice(0, 100)))


def test_the_percent_format_of_an_old_workbook(tmp_path):
    book, loans = xlwt.Workbook(), given("pd", "PD (%)", 1)[["PD (%)", "default"]]
    page, style = book.add_sheet("Loans"), xlwt.easyxf(num_format_str="0.000%")
    for row, (pd_, default) in enumerate([loans.columns, *loans.itertuples(index=False)]):
        page.write(row, 0, pd_, style)
        page.write(row, 1, default)
    book.save(tmp_path / "loans.xls")
    assert_allclose(read(tmp_path / "loans.xls").sample["pd"], LOANS.pd)


@pytest.mark.parametrize(("stored", "formats"), [(100, None), (1, {"pd": "PERCENT8.2"})])
def test_sas_labels_and_formats(tmp_path, stored, formats):
    labels = {"pd": "Probability of default (%)", "ead": "Exposure in TEUR"}
    loans = LOANS.assign(pd=LOANS.pd * stored, ead=LOANS.ead / 1000)
    pyreadstat.write_xport(loans, tmp_path / "loans.xpt", column_labels=labels, variable_format=formats)
    assert_allclose(read(tmp_path / "loans.xpt").sample.loans[["pd", "ead"]], LOANS[["pd", "ead"]])


@pytest.mark.parametrize(
    "head",
    [
        "pd,default,ead\n%,,kEUR\n",
        "Corporate loans (in EUR thousands)\n\npd %,default,ead\n",
        "pd %,default,Amounts in TEUR,\n,,ead,rwa\n",
    ],
    ids=["row of units", "title", "group"],
)
def test_a_unit_beside_the_header(tmp_path, head):
    loans = LOANS.assign(pd=LOANS.pd * 100, ead=LOANS.ead / 1000, rwa=LOANS.rwa / 1000)
    loans[["pd", "default", "ead", *["rwa"] * ("rwa" in head)]].to_csv(
        body := io.StringIO(), index=False, header=False
    )
    (tmp_path / "loans.csv").write_text(head + body.getvalue())
    assert_allclose(read(tmp_path / "loans.csv").sample.loans[["pd", "ead"]], LOANS[["pd", "ead"]])


def test_each_table_has_its_own_units(tmp_path):
    scale = pd.DataFrame({"grade": ["A", "B", "C"], "PD (bp)": [20, 90, 2000]})
    workouts = pd.DataFrame({"id": [1], "default_date": "2020-01-31", "Realised LGD %": 35, "EAD (EUR m)": 2})
    data = LOANS.drop(columns="pd").assign(grade=np.resize(["A", "B"], SIZE), **{"c (%)": LOANS.pd * 100})
    tables = {"data": data, "master_scale": scale, "workouts": workouts}
    tables["development"] = given("pd", "pd_pct", 100).assign(grade="A", **{"c (%)": LOANS.pd * 100})
    taken = read_submission(
        write_submission(tmp_path, tables, curve={"columns": {12: "c (%)"}}), form=roster().manifest
    )
    for pds in (taken.sample["pd"], taken.development["pd"], taken.sample.curve.cumulative[:, 0]):
        assert_allclose(pds, LOANS.pd)
    assert_allclose(taken.master_scale.pd, [0.002, 0.009, 0.2])
    assert_allclose(taken.tables["workouts"][["realised_lgd", "ead"]], [[0.35, 2e6]])
    with refused("unit_conflict") as faults:
        read(tmp_path, units={"pd": "percent"})
    assert "pd: basis_points" in faults[0]


DAYS = pd.Series(pd.to_datetime(np.resize(["2022-12-31", "2023-12-31", "2024-12-31"], SIZE)))


@pytest.mark.parametrize(
    ("unit", "origin", "step"),
    [
        ("sas_date", "1960-01-01", "1D"),
        ("sas_datetime", "1960-01-01", "1s"),
        ("unix_time", "1970-01-01", "1s"),
    ],
)
@pytest.mark.parametrize("length", [{}, {"period_months": 12}])
def test_dates_held_as_numbers_stop_until_their_origin_is_named(unit, origin, step, length):
    loans = LOANS.assign(period=(DAYS - pd.Timestamp(origin)) // pd.Timedelta(step))
    with refused("dates_as_numbers", key="units.period") as faults:
        read(loans, **length)
    assert unit in faults[0]
    assert read(loans, units={"period": unit}).sample.windows == ("2022-12", "2023-12", "2024-12")


@pytest.mark.parametrize(
    ("periods", "code", "quoted"),
    [
        (21_000 + np.arange(SIZE), "dates_as_numbers", "sas_date"),
        (9_000 + 3 * np.arange(SIZE), "dates_as_numbers", "sas_date"),
        (np.arange(SIZE), "too_many_periods", "400"),
        (np.resize([31122022, 30062024], SIZE), "not_a_date", "31122022"),
    ],
)
def test_numbers_do_not_become_hundreds_of_windows(periods, code, quoted):
    with refused(code, column="period") as faults:
        read(LOANS.assign(period=periods))
    assert quoted in faults[0]
