"""PMML models. The XML is vetted and read here; pypmml's engine does the arithmetic."""

from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree, minidom

from validator.common.arrays import BoolArray, FloatArray
from validator.errors import refusal
from validator.model_files.batch import Batch
from validator.model_files.labels import label_of, listing
from validator.model_files.model import Scorer
from validator.model_files.pmml_engine import Engine
from validator.model_files.pmml_training import pmml_training
from validator.model_files.spec import ModelFile

_TOLERANCE = 1e-6  # exporters round coefficients
_ADDED = "validator probability "
_UNSEEN_SCORED_AS = {"asMissing": "missing", "asIs": "unknown", "asValue": "the model's replacement value"}


@dataclass(frozen=True)
class _Field:
    name: str
    data_type: str
    levels: list[Any]  # empty where any value is valid
    unseen_scored_as: str | None

    def values(self, batch: Batch, column: str) -> np.ndarray:
        if self.data_type == "boolean":
            codes = batch.codes(column, [False, True])
            batch.report_unseen(column, codes, None)
            return np.array([False, True, None])[codes]
        if self.levels:
            batch.report_unseen(column, batch.codes(column, self.levels), self.unseen_scored_as)
        if self.data_type == "string":
            return batch.labels(column)
        values = batch.numbers(column)
        if self.data_type == "integer":  # the engine would cut the decimals off
            batch.reject_values(column, "value that is not a whole number", values % 1 > 0)
        return values


@dataclass(frozen=True)
class _Request:
    names: list[str]  # under which the engine may return the PD, the best first
    classes_to_add: tuple[str, ...] = ()  # where the file leaves its classes or their outputs undeclared


def read_pmml(content: bytes, spec: ModelFile) -> Scorer:
    spec.refuse_keys_except("a PMML model", "positive_class", "output", "inputs")
    try:
        root = ElementTree.fromstring(content, forbid_dtd=True)
    except DefusedXmlException as error:
        message = "a DOCTYPE or an entity is not allowed in a PMML file. Remove it."
        raise refusal("model_doctype", message) from error
    model = root.find("*/{*}MiningSchema/..")
    if root.tag.rpartition("}")[2] != "PMML" or model is None:
        raise refusal("model_format_unknown", "this XML file holds no PMML model.")
    dictionary = {field.attrib["name"]: field for field in root.findall("{*}DataDictionary/{*}DataField")}
    schema = model.findall("{*}MiningSchema/{*}MiningField")
    fields = [
        _field(used, dictionary[used.attrib["name"]])
        for used in schema
        if used.get("usageType", "active") == "active"
    ]
    inputs = spec.input_names([field.name for field in fields], len(fields))
    targets = [
        dictionary[used.attrib["name"]] for used in schema if used.get("usageType") in ("predicted", "target")
    ]
    notes: list[str] = []
    request = _pd_outputs(model, targets, spec, notes)
    if request.classes_to_add:
        content = _declare_classes(
            content, [target.attrib["name"] for target in targets], request.classes_to_add
        )

    engine = Engine(content)

    def predict(batch: Batch) -> FloatArray:
        table = pd.DataFrame(
            {field.name: field.values(batch, column) for field, column in zip(fields, inputs, strict=True)}
        )
        if not (rows := batch.scorable()).any():
            return np.full(batch.size, np.nan)
        values = batch.spread(_pd_column(engine.run(table[rows]), request.names), rows)
        if (failed := np.isnan(values) & rows).any():
            _explain_failures(batch, failed, inputs, categorical, root)
        return values

    categorical = {
        column
        for field, column in zip(fields, inputs, strict=True)
        if field.data_type in ("string", "boolean")
    }
    columns = {field.name: column for field, column in zip(fields, inputs, strict=True)}
    declared = {columns[field.name]: field.levels for field in fields if field.levels}
    return Scorer(
        "PMML",
        inputs,
        predict,
        categorical,
        _TOLERANCE,
        notes=notes,
        gives="pd" if model.get("functionName") == "classification" and spec.output is None else "either",
        training=pmml_training(root, columns, declared, categorical),
        session=engine.session,
    )


def _explain_failures(
    batch: Batch, failed: BoolArray, inputs: list[str], categorical: set[str], root: Element
) -> None:
    """The engine gives no reasons. SAS, for one, lists categories only inside its transformations."""
    words = {
        (text or "").strip().upper()
        for element in root.iter()
        for text in (element.text, element.get("value"))
    }
    for column in inputs:
        missing = batch.missing(column)
        batch.reject_missing(column, failed & missing)
        if column in categorical:
            mentioned = batch.frame[column].astype("str").str.upper().isin(words).to_numpy()
            if mentioned.any():
                batch.reject_values(column, "unseen category", failed & ~missing & ~mentioned)


def _field(used: Element, declared: Element) -> _Field:
    data_type = declared.get("dataType", "string")
    values = declared.findall("{*}Value")
    closed = declared.get("optype") != "continuous" and any(_is_valid(value) for value in values)
    levels = [value.attrib["value"] for value in values if closed and value.get("property") != "invalid"]
    return _Field(
        used.attrib["name"],
        data_type,
        levels
        if data_type in ("string", "boolean")
        else [float(level) for level in levels if _is_number(level)],
        _UNSEEN_SCORED_AS.get(used.get("invalidValueTreatment", "returnInvalid")),
    )


def _is_valid(value: Element) -> bool:
    return value.get("property", "valid") == "valid"


def _is_number(text: str) -> bool:
    return bool(pd.notna(pd.to_numeric(text, errors="coerce")))


def _class_label(text: str) -> str:
    return label_of(float(text)) if "." in text and _is_number(text) else text


def _pd_outputs(model: Element, targets: list[Element], spec: ModelFile, notes: list[str]) -> _Request:
    last_segment = "{*}Segmentation/{*}Segment[last()]/*/"
    declared = model.findall("{*}Output/{*}OutputField") or model.findall(
        last_segment + "{*}Output/{*}OutputField"
    )
    classifies = model.get("functionName") == "classification"
    predicted = [
        field.attrib["name"]
        for field in declared
        if field.get("feature", "predictedValue") == "predictedValue"
    ]
    if spec.output is not None:
        spec.refuse_keys_except("a PMML model whose output is named", "output", "inputs")
        name = spec.output_name([field.attrib["name"] for field in declared])
        if classifies and name in predicted:
            message = f"the output '{name}' is a label, not a probability."
            raise refusal("model_output_not_probability", message, key="model_file.output")
        return _Request([name])
    if not classifies:
        spec.refuse_keys_except("a PMML model without classes", "inputs")
        notes.append("The model has no classes: its predicted value was taken as its score.")
        standard = [f"predicted_{target.attrib['name']}" for target in targets]
        return _Request([*predicted, *standard, "prediction"])
    probabilities = [
        field for field in declared if field.get("feature") == "probability" and field.get("value")
    ]
    named = [
        *(value for target in targets for value in target.findall("{*}Value") if _is_valid(value)),
        *model.findall("{*}Targets/{*}Target/{*}TargetValue[@value]"),
    ]
    spellings = [element.attrib["value"] for element in (*named, *probabilities)]
    spellings += [table.attrib["targetCategory"] for table in model.findall("*[@targetCategory]")]
    classes = list(dict.fromkeys(map(_class_label, spellings)))
    if not classes:
        raise refusal(
            "model_output_not_probability",
            "the file gives no probability, only the predicted class. Export the model with class probabilities. "
            "CatBoost's PMML has none, so save such a model as ONNX.",
        )
    default = classes[spec.default_class(classes, notes)]
    own = [field.attrib["name"] for field in probabilities if _class_label(field.attrib["value"]) == default]
    if own and named and model.find("{*}Output") is not None:
        return _Request(own[:1])
    spelling_of = {_class_label(spelling): spelling for spelling in reversed(spellings)}
    return _Request([_ADDED + spelling_of[default]], tuple(spelling_of[label] for label in classes))


def _declare_classes(content: bytes, targets: list[str], classes: tuple[str, ...]) -> bytes:
    """The engine knows only declared classes and outputs. minidom, unlike ElementTree, keeps prefixes."""
    document = minidom.parseString(content, forbid_dtd=True)
    schema = document.getElementsByTagNameNS("*", "MiningSchema")[0]
    model, prefix = schema.parentNode, schema.tagName.removesuffix("MiningSchema")
    output = next((node for node in model.childNodes if node.localName == "Output"), None)
    if output is None:
        output = model.insertBefore(document.createElement(prefix + "Output"), schema.nextSibling)
    for label in classes:
        field = output.appendChild(document.createElement(prefix + "OutputField"))
        attributes = {"name": _ADDED + label, "feature": "probability", "value": label, "dataType": "double"}
        for key, value in attributes.items():
            field.setAttribute(key, value)
    for field in document.getElementsByTagNameNS("*", "DataField"):
        if field.getAttribute("name") in targets and not field.getElementsByTagNameNS("*", "Value"):
            for label in classes:
                field.appendChild(document.createElement(prefix + "Value")).setAttribute("value", label)
    return document.toxml("utf-8")


def _pd_column(results: pd.DataFrame, candidates: list[str]) -> FloatArray:
    name = next((name for name in candidates if name in results.columns), None)
    if name is None:
        message = (
            f"none of the outputs ({listing(results.columns)}) is the PD. Name it under `model_file.output`."
        )
        raise refusal("model_output_ambiguous", message, key="model_file.output")
    values = pd.to_numeric(results[name], errors="coerce")
    if (values.isna() & results[name].notna()).any():
        message = f"the output '{name}' is text, not a probability."
        raise refusal("model_output_not_probability", message, key="model_file.output")
    return values.to_numpy(dtype=np.float64)
