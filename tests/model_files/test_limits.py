"""Our own parsers end in a model or a clear error, whatever the bytes."""

import json
import struct

import numpy as np
import pytest
import xgboost

from tests.support import refused
from validator.errors import InputError
from validator.model_files import additive_table, ubjson

START = b"{i\x07learner"
HUGE = b"L" + struct.pack(">q", 2**62)


@pytest.mark.parametrize(
    ("content", "guard"),
    [
        (b"[" * 5000, "nested deeper"),
        (b"[" + b"Z" * 2000, "more than the limit"),
        (b"[#" + HUGE, "impossible length"),
        (b"[$d#" + HUGE, "impossible length"),
        (b"[$Z#i\x05", "unexpected byte"),
        (b"Si\xff", "impossible length"),
        (b"Sd\x7f\x80\x00\x00", "impossible length"),
        (b"[$D#i\x09" + bytes(20), "ends too early"),
    ],
    ids=lambda value: str(value[:8]),
)
def test_ubjson_lengths_and_depths(load, monkeypatch, content, guard):
    monkeypatch.setattr(ubjson, "MAX_VALUES", 1000)
    with refused("model_damaged") as faults:
        load("m.ubj", START + content)
    assert guard in faults[0]


@pytest.mark.parametrize(
    ("key", "value"),
    [("categories", 2**30), ("categories_sizes", 2**40), ("categories_nodes", 9999), ("right_children", 1)],
)
def test_indices_that_xgboost_would_follow(load, book, key, value):
    fitted = xgboost.XGBClassifier(n_estimators=1, enable_categorical=True, n_jobs=1).fit(*book)
    document = json.loads(fitted.get_booster().save_raw("json"))
    document["learner"]["gradient_booster"]["model"]["trees"][0][key][0] = value
    with refused("model_damaged") as faults:
        load("m.json", json.dumps(document))
    assert "tree" in faults[0]


def test_changed_bytes_give_a_model_or_an_input_error(load, book):
    pytest.importorskip("xgboost", "3.1", reason="earlier versions save no categories")
    fitted = xgboost.XGBClassifier(n_estimators=2, max_depth=2, enable_categorical=True, n_jobs=1).fit(*book)
    original, rng, outcomes = fitted.get_booster().save_raw("ubj"), np.random.default_rng(0), set()
    for _ in range(150):
        content = bytearray(original)
        content[rng.integers(20, len(content))] = rng.choice([0, 1, 127, 255])
        try:
            outcomes.add(load("m.ubj", content).score(book[0][:5]).pd.shape)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {(5,), "refused"}


@pytest.mark.parametrize(
    ("header", "row", "rows", "limit"),
    [
        ("variable,bin,points", "v{},A,1", 2001, "2,000"),
        ("variable,bin,points", "v,A{},1", 1001, "1,000"),
        ("variable,coefficient", "(baseline.survival.1{}),7", 1201, "1,200"),
        ("variable,coef", "v{},1", 2001, "2,000"),
        ("variable,value,points", "v,{},1", 20_001, "20,000"),
    ],
)
def test_tables_that_are_too_large(load, header, row, rows, limit):
    with refused("model_too_large") as faults:
        load("m.csv", "\n".join([header, *map(row.format, range(rows))]))
    assert limit in faults[0]


def test_a_table_full_of_faults_names_the_first_few(load, monkeypatch):
    content = "variable,value,points\n" + "\n".join(f"v{number},A," for number in range(1500))
    with pytest.raises(InputError) as raised:
        load("m.csv", content)
    assert len(raised.value.faults) == 51 and "1,450" in raised.value.faults[-1]
    with refused("model_cell_not_numeric", rows=list(range(21, 1021))) as faults:
        load("m.csv", content.replace(",A,", ",A,x"))
    assert len(faults) == 20
    monkeypatch.setattr(additive_table, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="1,000") as raised:
        load("m.csv", content)
    assert raised.value.faults[0].file == "m.csv"
