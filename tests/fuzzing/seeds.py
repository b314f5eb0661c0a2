"""Sound files of each kind, from which the fuzzer starts. All are simulated."""

import io
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

LOANS = pd.DataFrame(
    {
        "id": [f"L{n:02d}" for n in range(12)],
        "period": pd.to_datetime(["2023-12-31", "2024-12-31"] * 6),
        "grade": list("AABBCCAABBCC"),
        "pd": [0.01, 0.012, 0.05, 0.06, 0.2, 0.25] * 2,
        "default": [0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0],
        "ead": np.arange(1, 13) * 1250.5,
        "region": ["Zürich", "Plzeň", "Wien"] * 4,
    }
)
NUMBERS = [
    "1,234.5",
    "1.234,5",
    "1 234,5",
    "1'234.5",
    "(12)",
    "12-",
    "€12",
    "1.5%",
    "1e-3",
    "NA",
    "36 months",
    "yes",
]
DATES = ["2024-03-31T10:00Z", "20240331", "31.03.2024", "3/31/24", "31MAR2024", "2020Q1", "Mar-2020", "45382"]
MANIFEST = """format: 1
model: "Retail: v3"
reference_date: 31.12.2025
data: {path: loans.csv, read: {separator: ";", decimal: ",", header_row: 2}}
columns: &named {pd: PD_12M, default: bad}
development: {path: [a.csv, "b*.csv"], columns: {<<: *named, ead: balance}}
constants: {asset_class: other_retail, lgd: 0.45}
units: {pd: percent}
grades:
  - A
  - 2
events: {default: [1], censored: ["", 0]}
curve: {kind: hazard, columns: {12: h1, 24: h2}}
model_file: {path: model.json, missing: -999}
declared: {auc: 0.74}
"""
SCORECARDPY = """,variable,bin,points
0,basepoints,,500.0
1,income,"[-inf,30.0)%,%missing",10.0
2,income,"[30.0,inf)",40.0
3,home,"OWN%,%MORTGAGE",60.0
4,home,RENT,30.0
"""
OPTBINNING = """,Variable,Bin,Points,WoE,Coefficient
0,income,"(-inf, 0.25)",300,0.1,-1
1,income,"[0.25, inf)",280,0.1,-1
2,income,Special,270,0,-1
3,income,Missing,260,0,-1
4,home,['OWN' 'MORTGAGE'],310,0.1,-1
5,home,['RENT'],240,0.1,-1
"""
STATSMODELS = """,Coef.,Std.Err.,z
Intercept,-2.0,0.1,3
C(home)[T.RENT],0.5,0.1,3
income,0.001,0.1,3
"""
PMML = """<PMML version="4.4" xmlns="http://www.dmg.org/PMML-4_4"><Header/><DataDictionary>
<DataField name="y" optype="categorical" dataType="string"><Value value="1"/><Value value="0"/></DataField>
<DataField name="income" optype="continuous" dataType="double"><Value value="-9" property="missing"/></DataField>
<DataField name="home" optype="categorical" dataType="string"><Value value="OWN"/></DataField>
</DataDictionary><RegressionModel functionName="classification" normalizationMethod="logit"><MiningSchema>
<MiningField name="y" usageType="target"/><MiningField name="income"/><MiningField name="home"/></MiningSchema>
<RegressionTable targetCategory="1" intercept="-2"><NumericPredictor name="income" coefficient="0.5"/>
</RegressionTable><RegressionTable targetCategory="0" intercept="0"/></RegressionModel></PMML>"""


def _saved(write, suffix=""):
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder) / f"seed{suffix}")
        return path.read_bytes()


def text():
    plain = LOANS.to_csv(index=False)
    european = LOANS.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
    layered = (
        "Loans in EUR m\n\nid,,Model,,,EAD,region\n,period,grade,PD (%),default,,\n" + plain.split("\n", 1)[1]
    )
    return [
        plain.encode(),
        (european + "Summe;;;;2;97539;\n").encode("cp1250"),
        LOANS.to_csv(index=False, sep="\t", quoting=1).encode("utf-16"),
        LOANS.to_string(index=False).encode(),
        layered.encode(),
    ]


def samples():
    """With most of the roles, for the whole of intake."""
    capital = {
        "lgd_pct": 45,
        "asset_class": "corporate",
        "maturity (months)": 30,
        "rwa": 900,
        "end_grade": "B",
    }
    lifetimes = {"time": 14, "event": "censored", "term": 36, "origination": "2022-01", "obligor": "c1"}
    grouped = LOANS.drop(columns="id").assign(count=40)
    frames = [LOANS.assign(**capital), LOANS.assign(**lifetimes), grouped]
    return [frame.to_csv(index=False).encode() for frame in frames]


def transport():
    import pyreadstat

    options = {"column_labels": {"pd": "PD in %"}, "variable_format": {"pd": "PERCENT8.2"}}
    return [
        _saved(lambda path, v=v: pyreadstat.write_xport(LOANS, path, file_format_version=v, **options))
        for v in (5, 8)
    ]


def xlsx():
    import xlsxwriter

    book = xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True, "date_1904": True})
    sheet, percent = book.add_worksheet("Loans"), book.add_format({"num_format": "0.0%"})
    sheet.merge_range("A1:A2", "id")
    sheet.merge_range("B1:C1", "Model")
    sheet.write_row("B2", ["PD (%)", "default", "period"])
    for row, loan in enumerate(LOANS.head(5).itertuples(), start=2):
        sheet.write_row(row, 0, [loan.id, None, loan.default, 43829])
        sheet.write(row, 1, loan.pd, percent)
    sheet.write_formula("E3", "=1/0", None, "#DIV/0!")
    sheet.write("H30", " ")
    book.close()
    return [content.getvalue(), _saved(lambda path: LOANS.to_excel(path, engine="openpyxl"), ".xlsx")]


def ods():
    return [_saved(lambda path: LOANS.head(4).to_excel(path, index=False), ".ods")]


def xls():
    import xlwt

    book = xlwt.Workbook()
    sheet, percent = book.add_sheet("Loans"), xlwt.easyxf(num_format_str="0.0%")
    for row, cells in enumerate([LOANS.columns, *LOANS.itertuples(index=False)]):
        for column, cell in enumerate(cells):
            sheet.write(
                row, column, str(cell) if isinstance(cell, date) else cell, *[percent] * (column == 3)
            )
    book.save(content := io.BytesIO())
    return [content.getvalue()]


def documented_models(language):
    """The examples in the manual."""
    page = (Path(__file__).parents[2] / "docs" / "model-files.md").read_text(encoding="utf-8")
    return [block.split("```")[0].encode() for block in page.split(f"```{language}\n")[1:]]


def booster(kind):
    import xgboost

    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"income": rng.normal(size=60), "home": pd.Categorical(rng.choice(["OWN", "RENT"], 60))}
    )
    data = xgboost.DMatrix(frame, (frame.income > 0) ^ (frame.home == "OWN"), enable_categorical=True)
    settings = {"objective": "binary:logistic", "max_depth": 2, "nthread": 1}
    return [bytes(xgboost.train(settings, data, 2).save_raw(kind))]
