"""Findings from year to year, the bank's responses and the validator's own words."""

from datetime import date

import lxml.html
import openpyxl
import pandas as pd

from tests.support import RETAIL, refused, write_policy
from validator import validate
from validator.report.html import render_html

SCALE = pd.DataFrame({"grade": ["A", "B", "C"], "pd": [0.01, 0.03, 0.09], "count": [5000, 9000, 9000]})
SOUND, A_TOO_LOW = [50, 265, 800], [95, 250, 760]


def year(defaults, declared=None, **options):
    book = SCALE.assign(default=defaults, ead=1000 * SCALE["count"])
    return validate(book, constants=RETAIL, manifest={"declared": declared or {}}, **options)


def numbers(findings):
    return {each.rules[0]: each.number for each in findings}


def page_of(results):
    return lxml.html.fromstring(render_html(results))


def test_rules_that_all_say_that_the_pds_are_too_low_are_one_finding():
    results = year([3 * each for each in SOUND], policy="strict")
    assert sum(rule.status in ("red", "amber") for rule in results.rules) >= 2
    assert numbers(results.findings) == {"pd-understated": 1}


def test_a_finding_keeps_its_number_and_no_number_is_given_twice(tmp_path):
    first = year(A_TOO_LOW, {"loans": 24_000})
    assert numbers(first.findings) == {"grade-understated": 1, "declared-totals": 2}
    first.write(tmp_path / "1", formats=[])
    second = year(SOUND, {"loans": 24_000}, previous=tmp_path / "1")
    assert numbers(second.findings) == {"declared-totals": 2}
    assert [(each.number, each.trend) for each in second.earlier_findings] == [(1, "closed")]
    second.write(tmp_path / "2", formats=[])
    third = year(A_TOO_LOW, previous=tmp_path / "2")
    assert numbers(third.findings) == {"grade-understated": 3}
    assert [(each.number, each.trend) for each in third.earlier_findings] == [(2, "not_retested")]


def answer(folder, **cells):
    book = openpyxl.load_workbook(folder / "responses.xlsx")
    sheet = book["Responses"]
    for cell in sheet[1]:
        if (name := cell.value.replace(" ", "_").lower()) in cells:
            sheet.cell(2, cell.column).value = cells[name]
    book.save(path := folder.parent / "answers.xlsx")
    return path


def test_responses_are_printed_carried_forward_and_marked_when_overdue(tmp_path):
    plain = year(A_TOO_LOW)
    plain.write(tmp_path / "offer", formats=["xlsx"])
    answers = answer(
        tmp_path / "offer",
        reply="<b>Recalibrated</b>",
        owner="Retail risk",
        due_date=date(2020, 3, 31),
        status="Done",
    )
    answered = year(A_TOO_LOW, responses=answers)
    assert (answered.verdict, answered.metrics) == (plain.verdict, plain.metrics)
    answered.write(tmp_path / "answered", formats=[])
    for results in (answered, year(A_TOO_LOW, previous=tmp_path / "answered")):
        row = page_of(results).get_element_by_id("responses").xpath("following::table[1]/tr")[0]
        cells = [cell.text_content() for cell in row[2:]]
        assert cells == ["<b>Recalibrated</b>", "Retail risk", "2020-03-31", "done, overdue"]
    assert "overdue</td>" not in render_html(year(SOUND, previous=tmp_path / "answered"))
    in_time = answer(tmp_path / "offer", due_date=date(2099, 1, 1))
    assert ", overdue" not in render_html(year(A_TOO_LOW, responses=in_time))


def test_every_faulty_cell_of_a_response_is_named(tmp_path):
    year(A_TOO_LOW).write(tmp_path / "offer", formats=["xlsx"])
    with refused("response_status_unknown", file="answers.xlsx", column="Status", rows=[2]) as faults:
        year(A_TOO_LOW, responses=answer(tmp_path / "offer", status="fixed", due_date="soon"))
    assert [(fault.code, fault.column, fault.rows) for fault in faults[1:]] == [
        ("response_date_unreadable", "Due date", (2,))
    ]


def test_an_opinion_s_heading_puts_its_text_in_the_section_that_it_names(tmp_path):
    (tmp_path / "opinion.md").write_text(
        "In all, usable.\n\n## 5. Calibration\nGrade A worries us.\n\n### Detail\nIt is new.\n\n"
        "## Governance\nMinutes are kept.\n\n## LGD\nNo losses were sent.\n"
    )
    policy = write_policy(tmp_path, extends="basel3", report={"sections": ["calibration"]})
    results = year(A_TOO_LOW, opinion=tmp_path / "opinion.md", policy=policy)
    page = page_of(results)

    def section_of(words):
        (found,) = page.xpath(f"//p[contains(., '{words}')]")
        return found.xpath("preceding::h2[1]/@id")[0]

    places = map(section_of, ["In all", "worries us", "It is new", "Minutes", "No losses"])
    assert list(places) == ["opinion", "calibration", "calibration", "opinion", "opinion"]
    assert results.verdict == year(A_TOO_LOW).verdict
