import re
import unicodedata
from xml.etree import ElementTree

import lxml.html
import openpyxl
import pandas as pd
import pytest
from pypdf import PdfReader

from scripts.samples.corporate import simulate_corporate
from scripts.samples.retail import FEATURES
from tests.support import HOSTILE, RETAIL, pdf_pages, refused, retail, write_policy
from validator import Results, validate
from validator.common.catalogue import Unit
from validator.common.formatting import money, show
from validator.files.bundled import bundled
from validator.report import outline
from validator.report.html import for_the_screen, render_html
from validator.report.outline import areas
from validator.report.view import View


def test_page_one_holds_verdict_shortfall_findings_assumptions_and_gaps(run, pages):
    results, _ = run
    found = results.findings
    assert len(found) >= 2 and sum(len(each.rules) for each in found) > len(found)
    for text in (
        "Red.",
        "should not be used",
        "Calibration RED F1",
        "Loss rates NOT TESTED",
        "Shortfall of",
        "Action:",
        "LGD: 45.0% for every loan.",
        "(no model_file)",
        *(f"{each.name}. {each.headline}" for each in found),
    ):
        assert text.replace(" ", "") in pages[0].replace(" ", "")
    assert "Contents" in pages[1]


def test_every_page_has_the_run_id_and_no_raw_id_or_long_number(run, pages):
    results, folder = run
    assert all(results.run.id in page and f"Page {number} of" in page for number, page in enumerate(pages, 1))
    body = re.sub(r"[0-9a-f]{20,}", "", " ".join(pages))
    assert not [name for name in results.metrics if name in body]
    assert not re.findall(r"\d\.\d{10,}|\bnan\b|\bNone\b", body)
    assert all(rule.title.replace(" ", "") in body.replace(" ", "") for rule in results.rules)
    assert "Summary" in [
        entry.title for entry in PdfReader(folder / "report.pdf").outline if not isinstance(entry, list)
    ]


def test_bank_text_stays_text(run, pages):
    _, folder = run
    html = (folder / "report.html").read_text(encoding="utf-8")
    assert all(text in pages[0] for text in [*HOSTILE[:4], r"a&b\x1b[31m"])
    assert "<script" not in html and html.count("</style>") == 1
    assert "<strong>bold</strong>" in html
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src=|href=|url\()"([^"]{0,9})', html)
    )
    charts = re.findall(r"<svg.*?</svg>", html, re.DOTALL)
    assert any(set(HOSTILE[:4]) <= set(ElementTree.fromstring(chart).itertext()) for chart in charts)


def test_the_workbook_opens_on_the_verdict_and_indexes_every_table(run):
    results, folder = run
    book = openpyxl.load_workbook(folder / "results.xlsx")
    front = [cell for row in book.worksheets[0].iter_rows() for cell in row if cell.value]
    assert front[1].value.lower().startswith("red.")
    linked = {
        cell.hyperlink.location.rpartition("!")[0].strip("'").replace("''", "'")
        for cell in front
        if cell.hyperlink
    }
    assert linked == set(book.sheetnames[1:])
    assert {name for name, rows in results.tables.items() if rows} <= {cell.value for cell in front}
    formulas = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    assert {(cell.parent.title, cell.column_letter) for cell in formulas} == {
        ("Shortfall - rebuild", c) for c in "NOP"
    }
    sheet, first = book["Calibration - grades"], results.tables["calibration.grades"][0]
    assert sheet["A5"].value == "=1+1" and sheet.auto_filter.ref
    assert (sheet["D2"].value, sheet["D2"].number_format) == (pytest.approx(first["pd"]), "0.000%")


def test_the_report_comes_from_the_results_alone(run):
    _, folder = run
    assert for_the_screen(render_html(Results.load(folder))) == (folder / "report.html").read_text(
        encoding="utf-8"
    )


def test_every_section_of_a_rated_book_renders_with_last_year(tmp_path):
    loans = simulate_corporate(600, range(2020, 2026))
    validate(loans.assign(pd=loans.pd / 3)).write(tmp_path / "last", formats=[])
    html = render_html(
        validate(loans, "ecb", constants={"asset_class": "corporate"}, previous=tmp_path / "last")
    )
    for text in ("Migration over one window", "Since the previous validation", "closed", "Deficiency grade"):
        assert text in html


@pytest.mark.parametrize("default", [[0, 0, 0], [1, 1, 1], [0, 1, 0]])
@pytest.mark.parametrize("policy", ["basel3", "us"])
def test_tiny_books_render(default, policy):
    results = validate(pd.DataFrame({"pd": [0, 0.5, 1], "default": default, "period": 2020}), policy)
    assert f"<b>{results.verdict.capitalize()}. " in render_html(results)


def test_templates_logo_and_sections_come_from_the_policy_and_load_nothing_else(tmp_path, caplog):
    (tmp_path / "mine" / "sections").mkdir(parents=True)
    (tmp_path / "secret.css").write_text('h2::after { content: "leaked" }')
    section = f'Our own words <link rel="stylesheet" href="{(tmp_path / "secret.css").as_uri()}">'
    (tmp_path / "mine" / "sections" / "discrimination.html").write_text(section, encoding="utf-8")
    (tmp_path / "logo.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="20"><text y="15">LOGO</text></svg>'
    )
    report = {"templates": "mine", "logo": "logo.svg", "sections": ["summary", "discrimination"]}
    results = validate(retail(500), write_policy(tmp_path, extends="basel3", report=report))
    text = " ".join(pdf_pages((results.write(tmp_path / "run", formats=["pdf"]) / "report.pdf").read_bytes()))
    assert "Our own words" in text and "LOGO" in text
    assert "leaked" not in text and "Capital by grade" not in text
    assert "loads only what templates embed" in caplog.text
    (tmp_path / "mine" / "summary.html").write_text("{{ results.__class__.__mro__ }}")
    with refused("template_faulty"):
        render_html(results, tmp_path / "mine")


def test_a_character_that_no_font_has_is_warned_of(tmp_path, caplog):
    policy = write_policy(tmp_path, extends="basel3", report={"sections": ["summary"]})
    validate(retail(50), policy, manifest={"model": "Unassigned \u0378 and private \U0010fffd"}).write(
        tmp_path / "run", formats=["html"]
    )
    assert r"Unassigned \u0378" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    validate(retail(50), policy, manifest={"model": "\U00018b00"}).write(tmp_path / "pdf", formats=["pdf"])
    assert "No installed font has U+18B00" in caplog.text


def test_a_long_table_repeats_its_header(pages):
    assert sum("Value and thresholds" in page for page in pages) >= 2


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (0.012687, Unit.RATE, "1.27%"),
        (0.00003, Unit.RATE, "0.0030%"),
        (1e-9, Unit.RATE, "< 0.0001%"),
        (-0.0133, Unit.CHANGE, "−1.3%"),
        (-1e-9, Unit.SCORE, "0.000"),
        (3.1e-5, Unit.P_VALUE, "< 0.001"),
        (259806081.74, Unit.MONEY, "259,806,082"),
        (None, Unit.COUNT, "–"),
    ],
)
def test_numbers_as_readers_see_them(value, unit, text):
    assert show(value, unit) == text


def test_money_in_a_sentence():
    assert money(-3_564_739.0, "EUR") == "EUR −3.56 million"


def test_the_pdf_is_tagged_and_archival(run):
    reader = PdfReader(run[1] / "report.pdf")
    assert reader.root_object["/MarkInfo"]["/Marked"] and reader.root_object["/StructTreeRoot"]["/K"]
    claim = reader.root_object["/Metadata"].get_data().decode()
    assert re.search(r'pdfaid:part(="|>)3', claim) and re.search(r'pdfaid:conformance(="|>)A', claim)


def test_a_finding_points_at_a_numbered_table_in_which_its_rows_are_marked():
    grades = pd.DataFrame({"grade": ["A", "B", "C"], "pd": [0.01, 0.03, 0.09], "count": [5000, 9000, 9000]})
    results = validate(grades.assign(default=[110, 250, 770]), constants=RETAIL | {"ead": 1000})
    page = lxml.html.fromstring(render_html(results))
    pointer = page.find_class("first-page")[0].find_class("finding")[0].find(".//a")
    table = page.get_element_by_id(pointer.get("href")[1:]).getparent()
    assert table[0].text_content() == f"{pointer.text}. Calibration by grade"
    assert [(row[0].text, row[-1].text) for row in table.find_class("marked")] == [("A", "F1")]
    numbers = [int(each.get("id").split("-")[1]) for each in page.iter("caption")]
    assert numbers == list(range(1, len(numbers) + 1))
    assert all(page.get_element_by_id(link.get("href")[1:]) is not None for link in page.iter("a"))
    for heading in page.xpath("//h2[contains('123456789', substring(., 1, 1))]"):
        assert heading.getnext().get("class") == "lead" and heading.getnext().find_class("badge")


def test_bounds_for_few_defaults_are_printed_only_where_defaults_are_few():
    few, many = (validate(retail(loans), constants=RETAIL) for loans in (500, 9000))
    assert "Pluto-Tasche" in render_html(few) and "Pluto-Tasche" not in render_html(many)
    assert many.tables["low_default.grades"]


def test_a_right_to_left_label_leaves_the_numbers_beside_it_in_order(tmp_path):
    grades = pd.DataFrame({"grade": ["אב", "B"], "pd": [0.01, 0.05], "count": 9000, "default": [173, 400]})
    policy = write_policy(tmp_path, extends="basel3", report={"sections": ["calibration"]})
    page = lxml.html.fromstring(render_html(validate(grades, policy)))
    line = next(text for text in page.itertext() if "173 defaults" in text)
    # A left-to-right mark after the label is what keeps ": 173" from joining its run (Unicode's UAX 9, rule W7).
    between = line[line.index("ב") + 1 : line.index("173")]
    assert "L" in map(unicodedata.bidirectional, between)


def test_what_was_not_tested_is_not_green_and_a_loss_that_leaves_capital_short_is_not_either():
    loans = retail(4000, features=FEATURES)
    loans["realised_lgd"] = (0.5 + loans.id % 3 / 10).where(loans.default == 1)
    results = validate(loans, constants=RETAIL, features=FEATURES, challengers=[])
    statuses = {area.name: area.status for area in areas(View(results))}
    assert (statuses["Challengers"], statuses["Loss rates"], statuses["Capital"]) == (
        "not_tested",
        "red",
        "red",
    )
    assert "No challenger ranks" not in render_html(results)


def test_an_area_is_green_only_on_its_own_evidence():
    view = View(validate(bundled("sample_submissions") / "sound_retail", challengers=[]))
    assert {area.name: area.status for area in outline.areas(view)}["Challengers"] == "not_tested"
    assert outline.section_status(view, "pockets") == outline.section_status(view, "calibration") == "green"


def test_a_policy_s_copy_of_a_macro_with_fewer_arguments_still_serves(tmp_path):
    (tmp_path / "own").mkdir()
    parts = (bundled("templates") / "parts.html").read_text(encoding="utf-8")
    older = parts.replace('names, title="Main figures")', "names)").replace("{{ title }}", "Our own figures")
    (tmp_path / "own" / "parts.html").write_text(older, encoding="utf-8")
    policy = write_policy(tmp_path, extends="basel3", report={"templates": "own"})
    assert b"Our own figures" in validate(retail(300), policy).rendered(["html"]).files["report.html"]
