"""The labels, bounds and rules for blanks that a PMML file shows, in its dictionary or in its rules."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from validator.model_files.training import Training

_ARRAY_ITEM = re.compile(r'"((?:[^"\\]|\\.)*+)"|(\S+)')
_COMPARISONS = ("lessThan", "lessOrEqual", "greaterThan", "greaterOrEqual")


def pmml_training(
    root: Element, columns: dict[str, str], declared: dict[str, list[Any]], categorical: set[str]
) -> Training:
    """`columns` gives the sample's column for each field, and `declared` the dictionary's labels."""
    mentioned: dict[str, dict[str, None]] = {}
    sizes: dict[str, list[float]] = {}
    blank_rules = set()
    for element in root.iter():
        if (column := columns.get(element.get("field") or element.get("name") or "")) is None:
            continue
        operator = element.get("operator")
        if operator == "isMissing" or {"missingValueReplacement", "mapMissingTo"} & element.attrib.keys():
            blank_rules.add(column)
        elif operator in _COMPARISONS:
            if 0 < (size := abs(pd.to_numeric(element.get("value", ""), errors="coerce"))) < np.inf:
                sizes.setdefault(column, []).append(size)
        elif column in categorical and column not in declared:
            mentioned.setdefault(column, {}).update(dict.fromkeys(_labels(element)))
    found = {column: list(labels) for column, labels in mentioned.items() if labels}
    typical = {column: float(np.median(values)) for column, values in sizes.items()}
    return Training(found | declared, partly_listed=set(found), blank_rules=blank_rules, typical=typical)


def _labels(element: Element) -> Iterator[str]:
    tag = element.tag.rpartition("}")[2]
    if tag in ("SimplePredicate", "CategoricalPredictor", "NormDiscrete") and "value" in element.attrib:
        yield element.attrib["value"]
    elif tag == "SimpleSetPredicate":
        for quoted, bare in _ARRAY_ITEM.findall(element.findtext("{*}Array") or ""):
            yield bare or quoted.replace('\\"', '"')
