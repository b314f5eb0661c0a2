"""ONNX models: a classifier, or a survival model with one output a horizon."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from validator.common.arrays import FloatArray
from validator.engine.cores import share
from validator.errors import import_extra, refusal
from validator.model_files import threads
from validator.model_files.batch import Batch
from validator.model_files.labels import listing
from validator.model_files.model import FLOAT32_TOLERANCE, Scorer, class_probability
from validator.model_files.onnx_graph import Outline
from validator.model_files.spec import ModelFile
from validator.model_files.training import Training
from validator.model_files.versions import Versions, blaming

_MAX_FIXED_ROWS = 50_000
_FLOATS = {"tensor(float)": "float32", "tensor(double)": "float64"}
_OTHERS = {
    "tensor(int64)": "int64",
    "tensor(int32)": "int32",
    "tensor(bool)": "bool",
    "tensor(string)": "object",
}


@dataclass(frozen=True)
class _Feed:
    tensor: str
    columns: list[str]
    dtype: np.dtype
    is_vector: bool

    def values(self, batch: Batch) -> np.ndarray:
        matrix = np.column_stack([self._column(batch, column) for column in self.columns])
        return matrix[:, 0] if self.is_vector else matrix

    def _column(self, batch: Batch, column: str) -> np.ndarray:
        if self.dtype.kind == "O":
            return np.where(batch.missing(column), "", batch.labels(column))
        if self.dtype.kind == "f":
            return batch.numbers(column, float(np.finfo(self.dtype).max)).astype(self.dtype)
        values = np.nan_to_num(batch.numbers(column))
        converted = values.astype(self.dtype)
        batch.reject_missing(column)
        batch.reject_values(column, f"value that does not fit the type {self.dtype}", converted != values)
        return converted


def read_onnx(content: bytes, spec: ModelFile) -> Scorer:
    runtime = import_extra("onnxruntime", "onnx", "Reading an ONNX model")
    own_keys = ("horizons", "curve_kind") if spec.horizons else ("positive_class",)
    spec.refuse_keys_except(
        f"an ONNX model {'with' if spec.horizons else 'without'} horizons", "inputs", "output", *own_keys
    )
    outline = Outline(content)
    runtime.disable_telemetry_events()  # older Windows builds ignore the variable
    options = runtime.SessionOptions()
    options.intra_op_num_threads = 1  # its own threads sum trees in an order that depends on their number
    options.log_severity_level = 4  # faults arrive as exceptions
    options.add_session_config_entry("session.load_model_format", "ONNX")  # the format that was inspected
    with blaming(
        Versions(outline.version, f"onnxruntime {runtime.__version__}"), "the model cannot be loaded"
    ):
        session = runtime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
    feeds = _feeds(session.get_inputs(), spec)
    outputs = _outputs(session.get_outputs(), spec)
    steps = outline.steps({feed.tensor: feed.columns for feed in feeds})
    classes = outline.classes()
    notes: list[str] = []
    convert = _to_curve(spec) if spec.horizons else _to_pd(outputs[0], classes, spec, notes)
    first_dimension = session.get_inputs()[0].shape[0]
    fixed_rows = first_dimension if isinstance(first_dimension, int) and first_dimension > 0 else None
    if fixed_rows and fixed_rows > _MAX_FIXED_ROWS:
        message = f"the model takes exactly {fixed_rows:,} rows. Export it with a free batch size."
        raise refusal("model_batch_size_fixed", message)

    def run(tensors: dict[str, np.ndarray], rows: np.ndarray) -> FloatArray:
        padded = np.resize(rows, fixed_rows or len(rows))
        results = session.run([item.name for item in outputs], {key: tensors[key][padded] for key in tensors})
        return np.hstack([_matrix(result, len(padded), classes) for result in results])[: len(rows)]

    def predict(batch: Batch) -> FloatArray:
        tensors = {feed.tensor: feed.values(batch) for feed in feeds}
        for column, labels in steps.levels.items():
            strict = column in steps.strict
            batch.report_unseen(column, batch.codes(column, labels), None if strict else "unknown")
            if strict and "" not in labels and column not in steps.imputed:
                batch.reject_missing(column)
        scorable = batch.scorable()
        if not len(rows := np.flatnonzero(scorable)):
            return np.full((batch.size, len(spec.horizons or [0])), np.nan)
        step = fixed_rows or threads.BLOCK_ROWS
        blocks = (rows[start : start + step] for start in range(0, len(rows), step))
        # A fixed size is usually one row, too little to hand to another core.
        parts = share(partial(run, tensors), blocks, most=1 if fixed_rows else None)
        return batch.spread(convert(np.vstack(parts)), scorable)

    inputs = [column for feed in feeds for column in feed.columns]
    categorical = {column for feed in feeds if feed.dtype.kind == "O" for column in feed.columns}
    training = Training(
        steps.levels,
        blank_codes={
            column: code for column, code in steps.imputed.items() if code != "" and not pd.isna(code)
        },
        blank_rules=set(steps.imputed),
        typical=steps.typical,
    )
    is_probability = spec.horizons or classes or spec.positive_class is not None
    may_be_points = not is_probability and _width(outputs[0]) in (0, 1, None)
    return Scorer(
        "ONNX",
        inputs,
        predict,
        categorical,
        FLOAT32_TOLERANCE,
        spec.horizons or (),
        notes,
        "either" if may_be_points else "pd",
        training,
    )


def _feeds(tensors: list[Any], spec: ModelFile) -> list[_Feed]:
    widths = []
    for tensor in tensors:
        if tensor.type not in _FLOATS | _OTHERS or len(tensor.shape) not in (1, 2):
            message = f"input {tensor.name} is a {tensor.type} of shape {tensor.shape}, not a table of loans."
            raise refusal("model_input_shape", message)
        width = 1 if len(tensor.shape) == 1 else tensor.shape[1]
        free_width = len(spec.inputs) if spec.inputs and len(tensors) == 1 else 1
        widths.append(width if isinstance(width, int) else free_width)
    named = [tensor.name for tensor in tensors] if set(widths) == {1} else None
    columns = iter(spec.input_names(named, sum(widths)))
    return [
        _Feed(
            tensor.name,
            [next(columns) for _ in range(width)],
            np.dtype((_FLOATS | _OTHERS)[tensor.type]),
            is_vector=len(tensor.shape) == 1,
        )
        for tensor, width in zip(tensors, widths, strict=True)
    ]


def _outputs(outputs: list[Any], spec: ModelFile) -> list[Any]:
    if spec.output is not None:
        name = spec.output_name([output.name for output in outputs])
        outputs = [output for output in outputs if output.name == name]
    usable = [output for output in outputs if output.type in _FLOATS or output.type.startswith("seq(map(")]
    if not usable:
        message = f"the output {listing(item.name for item in outputs)} is a label, not a probability."
        raise refusal("model_output_not_probability", message, key="model_file.output")
    if len(usable) > 1 and not spec.horizons:
        message = (
            f"the model has several outputs ({listing(item.name for item in usable)}). Name the PD under "
            "`model_file.output` or, for a survival model, list their months under `model_file.horizons`."
        )
        raise refusal("model_output_ambiguous", message, key="model_file.output")
    return usable


def _matrix(result: Any, rows: int, classes: list[Any] | None) -> FloatArray:
    if isinstance(result, list):  # a ZipMap, whose dictionaries are not in the order of the classes
        result = np.column_stack([[row[label] for row in result] for label in classes or ()])
    if result.ndim == 0 or len(result) != rows:
        message = f"the output has the shape {result.shape} for {rows:,} loans, not one row a loan."
        raise refusal("model_output_shape", message, key="model_file.output")
    return result.reshape(rows, -1).astype(np.float64)


def _width(output: Any) -> int | None:
    width = output.shape[-1] if len(output.shape) > 1 else len(output.shape)
    return width if isinstance(width, int) else None


def _to_pd(
    output: Any, classes: list[Any] | None, spec: ModelFile, notes: list[str]
) -> Callable[[FloatArray], FloatArray]:
    width = _width(output)
    if width == 1 and classes:  # the graph has picked a class already, and does not say which
        spec.refuse_keys_except("a classifier's output of one column", "inputs", "output")
        notes.append(f"The single column of output {output.name} was taken as the PD.")
        return lambda matrix: matrix[:, 0]
    if width == 1 and spec.positive_class is None:
        return lambda matrix: matrix[:, 0]
    labels = classes or list(range(max(width or 2, 2)))
    position = spec.default_class(labels, notes)

    def convert(matrix: FloatArray) -> FloatArray:
        if matrix.shape[1] == len(labels):
            return class_probability(matrix, position)
        if matrix.shape[1] == 1 and not classes:
            return matrix[:, 0] if position else 1 - matrix[:, 0]
        message = f"output {output.name} has {matrix.shape[1]} columns for {len(labels)} classes."
        raise refusal("model_output_shape", message, key="model_file.output")

    return convert


def _to_curve(spec: ModelFile) -> Callable[[FloatArray], FloatArray]:
    def convert(matrix: FloatArray) -> FloatArray:
        if matrix.shape[1] != (listed := len(spec.horizons or ())):
            message = (
                f"the model gives {matrix.shape[1]} values a loan but `model_file.horizons` lists {listed}."
            )
            raise refusal("model_horizons_miscounted", message, key="model_file.horizons")
        return 1 - matrix if spec.curve_kind == "survival" else matrix

    return convert
