import re
import subprocess
import sys
import zipfile

import docx
import pytest
from docx.oxml.ns import qn
from docx.shared import Pt

from tests.support import HOSTILE, refused, retail, write_policy
from validator import validate

FIGURE = re.compile(r"\d[\d,]*\.\d+%?|\d{1,3}(?:,\d{3})+")


def paragraphs(document):
    return [
        "".join(text.text or "" for text in each.iter(qn("w:t")))
        for each in document.element.body.iter(qn("w:p"))
    ]


@pytest.fixture(scope="module")
def document(run):
    return docx.Document(run[1] / "report.docx")


def test_word_and_pdf_carry_the_same_findings_and_figures(run, document, pages):
    word, pdf = ("".join(" ".join(parts).split()) for parts in (paragraphs(document), pages))
    for finding in run[0].findings:
        sentences = [each.findings[0] for each in run[0].rules if each.id in finding.rules]
        for text in (
            f"{finding.name}. {finding.headline}",
            *(each for each in sentences if "\x1b" not in each),
        ):
            assert "".join(text.split()) in word and "".join(text.split()) in pdf
    figures = set(FIGURE.findall(" ".join(paragraphs(document))))
    assert len(figures) > 200 and not [each for each in figures if each not in pdf]
    # The PDF also has the charts' axes as text.
    in_pdf = set(FIGURE.findall(" ".join(pages)))
    assert len(in_pdf - figures) < 0.05 * len(in_pdf)
    captions = re.findall(r"(?:Table|Figure)\d+\.[A-Z]", word)
    assert captions and all(each in pdf for each in captions)
    assert len(document.inline_shapes) == 1 + len(re.findall(r"Figure\d+\.", pdf))


def test_it_has_real_styles_contents_and_page_numbers_and_names_its_run(run, document):
    assert {"Title", "Heading 1", "Caption", "toc 1"} <= {each.style.name for each in document.paragraphs}
    assert f"Editable copy of run {run[0].run.id}" in document.paragraphs[0].text
    assert "TOC " in document.element.xml and "PAGE" in document.sections[0].footer._element.xml


def test_bank_text_stays_text_in_word(run, document):
    assert all(text in " ".join(paragraphs(document)) for text in HOSTILE[:4])
    fields = {each.text.split()[0] for each in document.element.iter(qn("w:instrText"))}
    assert fields == {"TOC", "PAGEREF", "SEQ"}
    with zipfile.ZipFile(run[1] / "report.docx") as archive:
        assert not [name for name in archive.namelist() if b'TargetMode="External"' in archive.read(name)]


def test_the_bank_s_own_document_gives_its_styles_and_header_but_not_its_text(tmp_path):
    own = docx.Document()
    own.styles["Heading 1"].font.size = Pt(29)
    own.sections[0].header.paragraphs[0].text = "Confidential"
    own.add_paragraph("Last year's words")
    own.save(tmp_path / "own.docx")
    report = {"reference_docx": "own.docx", "sections": ["discrimination"]}
    policy = write_policy(tmp_path, extends="basel3", report=report)
    written = docx.Document(
        validate(retail(300), policy).write(tmp_path / "run", formats=["docx"]) / "report.docx"
    )
    assert written.styles["Heading 1"].font.size == Pt(29)
    assert written.sections[0].header.paragraphs[0].text == "Confidential"
    assert "Last year's words" not in paragraphs(written)
    (tmp_path / "own.docx").write_text("not a document")
    with refused("reference_docx_unreadable", key="report.reference_docx"):
        validate(retail(300), policy).write(tmp_path / "again", formats=["docx"])


def test_word_needs_no_pango(tmp_path):
    retail(200).to_csv(tmp_path / "loans.csv", index=False)
    policy = write_policy(tmp_path, extends="basel3", report={"sections": ["scope"]})
    program = "import sys; sys.modules['weasyprint'] = None; from validator.cli import main; main()"
    arguments = [
        "run",
        tmp_path / "loans.csv",
        "--policy",
        policy,
        "--format",
        "docx",
        "--out",
        tmp_path / "run",
    ]
    subprocess.run([sys.executable, "-c", program, *arguments], check=False, capture_output=True)
    assert (tmp_path / "run" / "report.docx").is_file()


def test_each_list_of_the_opinion_has_its_own_numbers(tmp_path):
    (tmp_path / "opinion.md").write_text("1. one\n2. two\n\nThen:\n\n5. five\n6. six\n")
    run = validate(retail(300), opinion=tmp_path / "opinion.md").write(tmp_path / "run", formats=["docx"])
    written = docx.Document(run / "report.docx")
    lists = [each._p.pPr.numPr.numId.val for each in written.paragraphs if each.style.name == "List Number"]
    numbering = written.part.numbering_part.element
    starts = [numbering.num_having_numId(each).xpath(".//w:startOverride/@w:val") for each in lists]
    assert lists[0] == lists[1] != lists[2] == lists[3] and starts[::2] == [["1"], ["5"]]


def test_lists_are_typed_out_where_the_bank_s_styles_have_no_numbers(tmp_path):
    own = docx.Document()
    own.styles["List Number"].element.pPr.numPr.numId.val = 0
    own.save(tmp_path / "own.docx")
    (tmp_path / "opinion.md").write_text("5. five\n\n   more\n6. six\n")
    policy = write_policy(tmp_path, extends="basel3", report={"reference_docx": "own.docx"})
    results = validate(retail(300), policy, opinion=tmp_path / "opinion.md")
    written = docx.Document(results.write(tmp_path / "run", formats=["docx"]) / "report.docx")
    assert [each.text for each in written.paragraphs if each.style.name == "List Number"] == [
        "5. five",
        "6. six",
    ]
