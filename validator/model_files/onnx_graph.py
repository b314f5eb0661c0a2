"""Looks inside an ONNX file for what onnxruntime does not tell: external data, classes and categories.

The few fields needed are declared here, so that the `onnx` package is not a dependency.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from validator.errors import import_extra, refusal

# Field numbers of onnx.proto. All are read as repeated, which the wire format allows.
_SCHEMA = {
    "Opset": {"domain": (1, "bytes"), "version": (2, "int64")},
    "Model": {
        "ir_version": (1, "int64"),
        "opsets": (8, "Opset"),
        "graph": (7, "Graph"),
        "functions": (25, "Function"),
    },
    "Function": {"node": (7, "Node"), "attribute": (11, "Attribute")},
    "Graph": {"node": (1, "Node"), "initializer": (5, "Tensor"), "sparse_initializer": (15, "Sparse")},
    "Node": {
        "input": (1, "bytes"),
        "output": (2, "bytes"),
        "op": (4, "bytes"),
        "attribute": (5, "Attribute"),
    },
    "Attribute": {
        "name": (1, "bytes"),
        "f": (2, "float"),
        "i": (3, "int64"),
        "t": (5, "Tensor"),
        "g": (6, "Graph"),
        "floats": (7, "float"),
        "ints": (8, "int64"),
        "strings": (9, "bytes"),
        "tensors": (10, "Tensor"),
        "graphs": (11, "Graph"),
        "sparse_tensor": (22, "Sparse"),
        "sparse_tensors": (23, "Sparse"),
    },
    "Sparse": {"values": (1, "Tensor"), "indices": (2, "Tensor")},
    "Tensor": {
        "data_type": (2, "int64"),
        "int64_data": (7, "int64"),
        "name": (8, "bytes"),
        "raw_data": (9, "bytes"),
        "data_location": (14, "int64"),
    },
}
_INT64 = 7
_KEEPS_COLUMNS = {
    b"Identity",
    b"Reshape",
    b"Flatten",
    b"Squeeze",
    b"Unsqueeze",
    b"Cast",
    b"Concat",
    b"Imputer",
    b"Where",
}
_MAX_COLUMNS = 100_000  # a tensor joined to itself doubles at every step
_PICKS_COLUMNS = {b"Gather", b"ArrayFeatureExtractor"}
_CATEGORY_LISTS = (b"cats_strings", b"cats_int64s", b"keys_strings", b"keys_int64s", b"keys_floats")
_SETTINGS = (b"zeros", b"replaced_value_float", b"replaced_value_int64", b"offset")
_CLASS_LISTS = (b"classlabels_strings", b"classlabels_int64s", b"classlabels_ints")


@cache
def _model_message() -> Any:
    descriptors, pools, factory = (
        import_extra(f"google.protobuf.{module}", "onnx", "Reading an ONNX model")
        for module in ("descriptor_pb2", "descriptor_pool", "message_factory")
    )
    file = descriptors.FileDescriptorProto(name="outline.proto")
    for name, fields in _SCHEMA.items():
        message = file.message_type.add(name=name)
        for label, (number, kind) in fields.items():
            typed = (
                {"type": "TYPE_MESSAGE", "type_name": kind}
                if kind in _SCHEMA
                else {"type": f"TYPE_{kind.upper()}"}
            )
            message.field.add(name=label, number=number, label="LABEL_REPEATED", **typed)
    pool = pools.DescriptorPool()
    pool.Add(file)
    return factory.GetMessageClass(pool.FindMessageTypeByName("Model"))


def _messages(message: Any) -> Iterator[Any]:
    yield message
    for described, values in message.ListFields():
        if described.message_type:
            for value in values:
                yield from _messages(value)


def _attributes(node: Any) -> dict[bytes, list[Any]]:
    return {
        b"".join(item.name): [
            *item.i,
            *item.ints,
            *item.f,
            *item.floats,
            *(text.decode(errors="replace") for text in item.strings),
        ]
        for item in node.attribute
        if b"".join(item.name) in (*_CATEGORY_LISTS, *_CLASS_LISTS, *_SETTINGS)
    }


@dataclass
class Steps:
    """What the graph does first to each column that reaches an imputer, a scaler or an encoder unchanged."""

    levels: dict[str, list[Any]] = field(default_factory=dict)
    strict: set[str] = field(default_factory=set)  # any other label is an error
    imputed: dict[str, Any] = field(default_factory=dict)  # the value that is replaced: NaN, "" or a code
    typical: dict[str, float] = field(default_factory=dict)


class Outline:
    def __init__(self, content: bytes) -> None:
        model = _model_message().FromString(content)
        if any(any(getattr(message, "data_location", ())) for message in _messages(model)):
            message = "the model keeps its weights in external data files. Export it as a single file."
            raise refusal("model_external_data", message)
        if len(model.graph) != 1:
            raise ValueError("it holds no ONNX graph")
        self.graph = model.graph[0]
        opsets = (
            f"{b''.join(item.domain).decode(errors='replace')[:30] or 'ai.onnx'} opset {max(item.version, default=0)}"
            for item in model.opsets[:5]
        )
        self.version = ", ".join([f"ONNX with IR version {max(model.ir_version, default=0)}", *opsets])

    def classes(self) -> list[Any] | None:
        """The labels of the last classifier or ZipMap in the graph."""
        lists = [_attributes(node).get(key) for node in self.graph.node for key in _CLASS_LISTS]
        return next((labels for labels in reversed(lists) if labels), None)

    def steps(self, columns_of: dict[str, list[str]]) -> Steps:
        carried = {tensor.encode(): columns for tensor, columns in columns_of.items()}
        constants = {
            b"".join(tensor.name): [*tensor.int64_data, *np.frombuffer(b"".join(tensor.raw_data), "<i8")]
            for tensor in self.graph.initializer
            if list(tensor.data_type) == [_INT64]
        }
        conditions, found = self._conditions(), Steps()
        for node in self.graph.node:
            op = b"".join(node.op)
            sources = list(
                node.input if op == b"Concat" else node.input[2:] if op == b"Where" else node.input[:1]
            )
            if not sources or any(source not in carried for source in sources):
                continue
            columns = [column for source in sources for column in carried[source]]
            attributes = _attributes(node)
            labels = [label for key in _CATEGORY_LISTS for label in attributes.get(key, [])]
            if op in _KEEPS_COLUMNS and len(columns) <= _MAX_COLUMNS:
                carried[node.output[0]] = columns
            if op == b"Imputer":
                replaced = (
                    attributes.get(b"replaced_value_float") or attributes.get(b"replaced_value_int64") or [0]
                )
                found.imputed = dict.fromkeys(columns, replaced[0]) | found.imputed
            elif op == b"Scaler" and len(offsets := attributes.get(b"offset", [])) == len(columns):
                found.typical |= {
                    column: abs(mean) for column, mean in zip(columns, offsets, strict=True) if mean
                }
            elif op in _PICKS_COLUMNS and node.input[1] in constants:
                picks = constants[node.input[1]]
                if all(-len(columns) <= pick < len(columns) for pick in picks):
                    carried[node.output[0]] = [columns[pick] for pick in picks]
            elif labels and node.output[0] in conditions:  # an imputer for text, which lists only the blank
                found.imputed = dict.fromkeys(columns, labels[0]) | found.imputed
            elif labels:
                for column in set(columns):
                    found.levels.setdefault(column, []).extend(labels)
                found.strict.update(columns if attributes.get(b"zeros") == [0] else ())
        for column in found.levels.keys() & found.imputed.keys():
            found.levels[column].append(found.imputed[column])
        return found

    def _conditions(self) -> set[bytes]:
        """The tensors that decide a Where, directly or through a Cast."""
        conditions = set()
        for node in reversed(self.graph.node):
            op = b"".join(node.op)
            if op == b"Where" or (op == b"Cast" and node.output[0] in conditions):
                conditions.add(node.input[0])
        return conditions
