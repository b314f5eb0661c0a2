"""Text in the code pages of Europe, as text files and as SAS and Stata hold it."""

import pandas as pd
import pyreadstat
import pytest

from tests.support import refused

FOREIGN = {
    "Czech": ("cp1250", ["Plzeň", "Středočeský", "Brno", "Ústecký"]),
    "Czech, few accents": ("cp1250", ["Přerov", "Kroměříž", "Praha"]),
    "Slovak": ("cp1250", ["Trenčín", "Košice", "Stará Ľubovňa"]),
    "Polish": ("cp1250", ["Gdańsk", "Poznań", "Kraków", "Łódź", "Śląskie"]),
    "Polish on Unix": ("iso8859-2", ["Śląskie", "Łódź", "Świętokrzyskie"]),
    "Hungarian": ("cp1250", ["Győr", "Pécs", "Hódmezővásárhely", "Gödöllő"]),
    "Hungarian counties": ("cp1250", ["Békés", "Csongrád", "Fejér", "Győr", "Hajdú", "Nógrád", "Veszprém"]),
    "Romanian": ("cp1250", ["Braşov", "Constanţa", "Bacău"]),
    "Croatian": ("cp1250", ["Čakovec", "Đakovo", "Poreč", "Šibenik"]),
    "Turkish": ("cp1254", ["İstanbul", "Muğla", "Eskişehir", "Aydın", "Çorum"]),
    "Turkish capitals": ("cp1254", ["İZMİR", "ŞANLIURFA", "MUĞLA"]),
    "Lithuanian": ("cp1257", ["Klaipėda", "Šiauliai", "Panevėžys"]),
    "Latvian": ("cp1257", ["Rīga", "Liepāja", "Cēsis", "Jūrmala"]),
    "Russian": ("cp1251", ["Москва", "Казань", "Пермь"]),
    "Bulgarian": ("cp1251", ["София", "Пловдив", "Търново"]),
    "Greek": ("cp1253", ["Αθήνα", "Θεσσαλονίκη", "Πάτρα"]),
    "German on DOS": ("cp850", ["Köln", "München", "Gießen"]),
    "French on a Mac": ("mac-roman", ["Genève", "Orléans", "Besançon"]),
}
WESTERN = [
    ["Zürich", "Köln", "Gießen", "MÜNCHEN", "STRAßE"],
    ["Île-de-France", "Côte d’Azur", "Isère", "Nîmes", "Châlons", "prêt à taux zéro", "Œuvre"],
    ["Málaga", "A Coruña", "Logroño", "Vallès", "València", "Nº 3"],
    ["São Paulo", "Bragança", "Guimarães", "Camões", "Habitação"],
    ["Forlì", "Cantù", "Città di Castello", "Nardò"],
    ["København", "Århus", "Næstved", "Tromsø", "Bodø", "Høje-Taastrup"],
    ["Jyväskylä", "Hämeenlinna", "Växjö", "Ääkköset"],
    ["Garðabær", "Þorlákshöfn", "Reykjavík", "Hafnarfjörður"],
    ["Võru", "Pärnu", "Jõgeva"],
    ["Köln", "Düren", "Fürth", "Göttingen", "Lübeck", "Gießen", "Bøe"],
    ["België", "Curaçao", "Fryslân"],
    ["£5m", "80 m²", "€ 5", "20°", "A – B", "“Gold”"],
]


def as_text(labels, encoding):
    return b"id;place\n" + "".join(f"{n};{label}\n" for n, label in enumerate(labels)).encode(encoding)


@pytest.mark.parametrize("language", FOREIGN)
def test_a_code_page_is_known_by_its_spelling(read, language):
    encoding, labels = FOREIGN[language]
    table = read(as_text(labels, encoding))
    assert table.labels("place").tolist() == labels
    assert f"read as {encoding}" in table.notes[0]


@pytest.mark.parametrize("labels", WESTERN, ids=lambda labels: labels[0])
def test_western_text_stays_western(read, labels):
    assert read(as_text(labels, "cp1252")).labels("place").tolist() == labels


@pytest.mark.parametrize(
    ("label", "encoding"), [("Plzeň", "cp1250"), ("Győr", "cp1250"), ("Muğla", "cp1254")]
)
def test_one_word_is_too_little_to_tell_so_its_readings_are_shown(read, label, encoding):
    with refused("ambiguous_encoding", rows=[3], key="read.encoding") as faults:
        read(as_text(["Brno", label], encoding))
    assert f"{encoding}: '{label}'" in faults[0]


def test_letters_that_come_only_at_the_end_of_a_long_file_are_seen(read):
    labels = ["Kraków"] * 30_000 + ["Gdańsk", "Łódź"]
    assert read(as_text(labels, "cp1250")).labels("place").tolist() == labels


@pytest.mark.parametrize("name", ["loans.xpt", "loans.dta"])
def test_sas_and_stata_text_is_judged_over_all_columns(tmp_path, read, name):
    frame = pd.DataFrame({"town": ["Plze1"], "region": ["Kro2"]})
    if name.endswith("xpt"):
        pyreadstat.write_xport(frame, tmp_path / name)
    else:
        frame.to_stata(tmp_path / name, version=114)
    data = (tmp_path / name).read_bytes()
    table = read(
        data.replace(b"Plze1", "Plzeň".encode("cp1250")).replace(b"Kro2", "Přes".encode("cp1250")), name
    )
    assert (table.labels("town")[0], table.labels("region")[0]) == ("Plzeň", "Přes")


def test_a_sas_data_set_that_claims_to_be_western(public_data, read):
    data = (public_data / "formats" / "hmeq.sas7bdat").read_bytes()
    czech = data.replace(b"Office", "Přerov".encode("cp1250")).replace(b"ProfExe", "Třebíčí".encode("cp1250"))
    assert {"Přerov", "Třebíčí"} <= set(read(czech, "loans.sas7bdat").labels("JOB"))
