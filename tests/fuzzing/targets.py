"""Each parser, with its seeds, the way to damage them, and a function that reads the result to the end."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd

from tests.fuzzing import seeds
from tests.fuzzing.mutations import as_records, as_text, inside_archive
from validator.errors import InputError
from validator.files.safe_yaml import load_yaml, parse_model
from validator.model_files import ModelFile, load_model
from validator.submission.intake import read_submission
from validator.submission.manifest import Manifest
from validator.submission.roles import known_names
from validator.tables import DATE_UNITS, Table, read_table


def _convert(table, conversions):
    for header in table.columns[:8]:
        for convert in conversions:
            try:
                convert(table, header)
            except InputError as error:
                if any(fault.code == "other" for fault in error.faults):
                    raise


def _table(path):
    _convert(read_table(path, expected=known_names()), [Table.feature, Table.periods, Table.categories])


def _text(path):
    """No library is to blame here, so an error that was passed off as damage is a fault too."""
    try:
        _table(path)
    except InputError as error:
        if isinstance(error.__cause__, LookupError | TypeError | AttributeError | StopIteration):
            raise error.__cause__ from None
        raise


def _cells(path, conversions):
    cells = path.read_bytes().decode(errors="replace").split("\n")
    _convert(Table.from_frame(pd.DataFrame({"x": cells})), conversions)


def _manifest(path):
    parse_model(Manifest, load_yaml(path.read_bytes(), path.name), path.name)


def _model(path):
    model = load_model(path, ModelFile(path=path.name))
    labels, numbers = pd.Series(["OWN", "RENT", None, "BOAT"], dtype="str"), [0.5, -999, np.nan, 3e4]
    frame = pd.DataFrame({name: labels if name in model.categorical else numbers for name in model.inputs})
    model.score(frame, points=True)


def _pmml(path):
    """Scoring is Java's work; what is ours is all in the loading."""
    load_model(path, ModelFile(path=path.name))


def _columns(cells):
    return [f"{a}\n{a}\n{b}".encode() for a, b in zip(cells, cells[1:] + cells[:1], strict=True)]


def _encoded(*texts):
    return [text.encode() for text in texts]


@dataclass(frozen=True)
class Target:
    suffix: str
    seeds: Callable
    damage: Callable
    read: Callable


_AS_NUMBERS = [Table.numbers, Table.flags, Table.months, Table.feature]
_AS_DATES = [Table.periods, *(partial(Table.dates, unit=unit) for unit in DATE_UNITS[::2])]
_EXPORTS = partial(_encoded, seeds.SCORECARDPY, seeds.OPTBINNING, seeds.STATSMODELS)
TARGETS = {
    "delimited": Target(".csv", seeds.text, as_text, _text),
    "numbers": Target(
        ".txt", partial(_columns, seeds.NUMBERS), as_text, partial(_cells, conversions=_AS_NUMBERS)
    ),
    "dates": Target(".txt", partial(_columns, seeds.DATES), as_text, partial(_cells, conversions=_AS_DATES)),
    "sas-transport": Target(".xpt", seeds.transport, as_records, _table),
    "xlsx": Target(".xlsx", seeds.xlsx, inside_archive, _table),
    "ods": Target(".ods", seeds.ods, inside_archive, _table),
    "xls": Target(".xls", seeds.xls, as_records, _table),
    "yaml": Target(".yaml", partial(_encoded, seeds.MANIFEST), as_text, _manifest),
    "intake": Target(".csv", seeds.samples, as_text, read_submission),
    "scorecard-table": Target(".csv", partial(seeds.documented_models, "csv"), as_text, _model),
    "scorecard-yaml": Target(".yaml", partial(seeds.documented_models, "yaml"), as_text, _model),
    "exported-scorecard": Target(".csv", _EXPORTS, as_text, _model),
    "ubjson": Target(".ubj", partial(seeds.booster, "ubj"), as_records, _model),
    "xgboost-json": Target(".json", partial(seeds.booster, "json"), as_text, _model),
    "pmml": Target(".pmml", partial(_encoded, seeds.PMML), as_text, _pmml),
}


@cache
def sound_files(name):
    return TARGETS[name].seeds()


def make_input(name, seed, number):
    rng = random.Random(f"{name} {seed} {number}")
    return TARGETS[name].damage(rng.choice(sound_files(name)), rng)
