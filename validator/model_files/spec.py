"""The manifest's `model_file` block, and the questions that it settles for a format."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, PositiveInt, field_validator

from validator.errors import InputError, did_you_mean, fault, refusal
from validator.model_files.labels import label_of, listing

_FLAGS = {"0": "0", "false": "0", "1": "1", "true": "1"}
_FOR_EVERY_FORMAT = ("path", "missing", "blank_as", "input_units", "labels")


def _as_list(value: Any) -> Any:
    """A quoted "-999" is still that number."""
    items = value if isinstance(value, list | tuple) else [value]
    return [
        float(item) if isinstance(item, str) and re.fullmatch(r"-?[1-9]\d{0,14}", item) else item
        for item in items
    ]


Matching = Literal["written", "exact", "loose"]
Codes = Annotated[tuple[float | str, ...], BeforeValidator(_as_list)]


class ModelFile(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    path: str
    output: str | int | None = None  # a name, or a position from 0
    positive_class: str | int | None = None
    inputs: tuple[str, ...] | None = None  # the sample's columns, in the model's order
    categories: dict[str, tuple[str | int | float, ...]] | None = None  # labels in the order of their codes
    horizons: tuple[PositiveInt, ...] | None = None  # months, in the order of the outputs
    curve_kind: Literal["cumulative_pd", "survival"] = "cumulative_pd"
    base_points: float | None = None  # where a scorecard's export leaves them out
    # Left out, each of the following is settled by the bank's PDs.
    missing: Codes | None = None  # values that stand for a blank
    blank_as: dict[str, float | str | None] | float | None = None  # what the model was given for a blank
    input_units: dict[str, Literal["fraction", "percent", "basis_points"]] | None = None
    labels: dict[str, Matching] | Matching | None = None
    trees: Literal["all", "best"] | None = None
    link: Literal["logit", "probit"] | None = None
    special: dict[str, Codes] | None = None  # the codes of each special bin

    @field_validator("special", mode="before")
    @classmethod
    def _one_special_bin(cls, value: Any) -> Any:
        return value if value is None or isinstance(value, dict) else {"Special": value}

    @field_validator("inputs", "horizons")
    @classmethod
    def _distinct(cls, items: tuple[Any, ...] | None) -> tuple[Any, ...] | None:
        if repeated := [item for item, count in Counter(items or ()).items() if count > 1]:
            raise ValueError(f"{listing(repeated)} is listed more than once")
        return items

    def refuse_keys_except(self, kind: str, *used: str) -> None:
        """A setting that is silently ignored would mislead whoever reads the manifest."""
        if unused := sorted(self.model_dump(exclude_defaults=True).keys() - {*_FOR_EVERY_FORMAT, *used}):
            message = f"{listing(unused)} under `model_file` does not apply to {kind}. Remove it."
            raise refusal("model_key_not_applicable", message, key=f"model_file.{unused[0]}")

    def matching(self, column: str) -> Matching | None:
        return self.labels.get(column) if isinstance(self.labels, dict) else self.labels

    def require_inputs_among(self, inputs: Sequence[str], *names: str) -> None:
        """That the settings of these `names` speak only of the model's inputs."""
        faults = []
        for name in names:
            key, columns = f"model_file.{name}", getattr(self, name)
            for column in columns if isinstance(columns, dict) else ():
                if column not in inputs:
                    message = f"`{key}` names {column}, which is no input.{did_you_mean(column, inputs)}"
                    faults.append(fault("model_input_unknown", message, column=column, key=key))
        if faults:
            raise InputError(*faults)

    def input_names(self, stored: Sequence[str] | None, count: int) -> list[str]:
        """The column for each of the model's inputs: `inputs` if given, else the stored names."""
        if self.inputs is None:
            if not stored:
                message = (
                    f"the model does not name its {count} inputs. "
                    "List the columns in the model's order under `model_file.inputs`."
                )
                raise refusal("model_inputs_unnamed", message, key="model_file.inputs")
            return list(stored)
        if len(self.inputs) != count:
            message = f"the model has {count} inputs but `model_file.inputs` lists {len(self.inputs)}."
            raise refusal("model_inputs_miscounted", message, key="model_file.inputs")
        pairs = zip(self.inputs, stored or (), strict=False)
        if stored and any(given != own and given in stored for given, own in pairs):
            message = (
                f"`model_file.inputs` is not in the model's own order ({listing(stored, 20)}). "
                "Reorder it or remove it."
            )
            raise refusal("model_inputs_misordered", message, key="model_file.inputs")
        return list(self.inputs)

    def output_name(self, names: Sequence[str]) -> str:
        if isinstance(self.output, int) and 0 <= self.output < len(names):
            return names[self.output]
        if self.output not in names:
            message = (
                f"`model_file.output` is {self.output!r}, but the outputs are {listing(names, 20)}."
                + did_you_mean(str(self.output), names)
            )
            raise refusal("model_output_unknown", message, key="model_file.output")
        return str(self.output)

    def default_class(self, classes: Sequence[Any], notes: list[str]) -> int:
        """The position of the class that means default. Only a 0/1 or false/true pair speaks for itself."""
        labels = [label_of(value) for value in classes]
        flags = [_FLAGS.get(label.lower(), label) for label in labels]
        if self.positive_class is None:
            if sorted(flags) != ["0", "1"]:
                message = (
                    f"the model's classes are {listing(labels)}, so it is not clear which means default. "
                    "Name it under `model_file.positive_class`."
                )
                raise refusal("model_class_ambiguous", message, key="model_file.positive_class")
            position = flags.index("1")
            notes.append(f"Class {labels[position]} of the model was taken to mean default.")
            return position
        wanted = str(self.positive_class)
        if (flag := _FLAGS.get(wanted.lower(), wanted)) not in flags:
            message = (
                f"`model_file.positive_class` is '{wanted}', but the model's classes are {listing(labels)}."
                + did_you_mean(wanted, labels)
            )
            raise refusal("model_class_unknown", message, key="model_file.positive_class")
        return flags.index(flag)
