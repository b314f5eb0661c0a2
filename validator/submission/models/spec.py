"""The manifest's `model_file` block, and the questions that it settles for a format."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, PositiveInt, field_validator

from validator.errors import InputError, did_you_mean
from validator.submission.models.batch import label_of, listing

_FLAGS = {"0": "0", "false": "0", "1": "1", "true": "1"}


class ModelFile(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    path: str
    output: str | int | None = None  # a name, or a position from 0
    positive_class: str | int | None = None
    inputs: tuple[str, ...] | None = None  # the sample's columns, in the model's order
    categories: dict[str, tuple[str | int | float, ...]] | None = None  # labels in the order of their codes
    horizons: tuple[PositiveInt, ...] | None = None  # months, in the order of the outputs
    curve_kind: Literal["cumulative_pd", "survival"] = "cumulative_pd"

    @field_validator("inputs", "horizons")
    @classmethod
    def _distinct(cls, items: tuple[Any, ...] | None) -> tuple[Any, ...] | None:
        if repeated := [item for item, count in Counter(items or ()).items() if count > 1]:
            raise ValueError(f"{listing(repeated)} is listed more than once")
        return items

    def refuse_keys_except(self, kind: str, *used: str) -> None:
        """A setting that is silently ignored would mislead whoever reads the manifest."""
        if unused := sorted(self.model_dump(exclude_defaults=True).keys() - {"path", *used}):
            raise InputError(f"{listing(unused)} under `model_file` does not apply to {kind}. Remove it.")

    def input_names(self, stored: Sequence[str] | None, count: int) -> list[str]:
        """The column for each of the model's inputs: `inputs` if given, else the stored names."""
        if self.inputs is None:
            if not stored:
                raise InputError(
                    f"the model does not name its {count} inputs. "
                    "List the columns in the model's order under `model_file.inputs`."
                )
            return list(stored)
        if len(self.inputs) != count:
            raise InputError(
                f"the model has {count} inputs but `model_file.inputs` lists {len(self.inputs)}."
            )
        pairs = zip(self.inputs, stored or (), strict=False)
        if stored and any(given != own and given in stored for given, own in pairs):
            raise InputError(
                f"`model_file.inputs` is not in the model's own order ({listing(stored, 20)}). "
                "Reorder it or remove it."
            )
        return list(self.inputs)

    def output_name(self, names: Sequence[str]) -> str:
        if isinstance(self.output, int) and 0 <= self.output < len(names):
            return names[self.output]
        if self.output not in names:
            raise InputError(
                f"`model_file.output` is {self.output!r}, but the outputs are {listing(names, 20)}."
                + did_you_mean(str(self.output), names)
            )
        return str(self.output)

    def default_class(self, classes: Sequence[Any], notes: list[str]) -> int:
        """The position of the class that means default. Only a 0/1 or false/true pair speaks for itself."""
        labels = [label_of(value) for value in classes]
        flags = [_FLAGS.get(label.lower(), label) for label in labels]
        if self.positive_class is None:
            if sorted(flags) != ["0", "1"]:
                raise InputError(
                    f"the model's classes are {listing(labels)}, so it is not clear which means default. "
                    "Name it under `model_file.positive_class`."
                )
            position = flags.index("1")
            notes.append(f"Class {labels[position]} of the model was taken to mean default.")
            return position
        wanted = str(self.positive_class)
        if (flag := _FLAGS.get(wanted.lower(), wanted)) not in flags:
            raise InputError(
                f"`model_file.positive_class` is '{wanted}', but the model's classes are {listing(labels)}."
                + did_you_mean(wanted, labels)
            )
        return flags.index(flag)
