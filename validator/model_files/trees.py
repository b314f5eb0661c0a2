"""What the tree formats share: a check of their structure, and categories as integer codes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from validator.common.arrays import FloatArray
from validator.engine.cores import checkpoint
from validator.errors import refusal
from validator.model_files.batch import Batch
from validator.model_files.labels import listing
from validator.model_files.model import FLOAT32_MAX
from validator.model_files.spec import ModelFile

Levels = dict[str, Sequence[Any]]


def require_sound(condition: Any) -> None:
    if not condition:
        raise refusal("model_damaged", "a tree in the file is damaged. Export the model again.")


def all_below(indices: ArrayLike, limit: int) -> bool:
    values = np.asarray(indices)
    return bool(((values >= 0) & (values < limit)).all())


def check_tree(left: ArrayLike, right: ArrayLike, feature: ArrayLike, nodes: int, inputs: int) -> None:
    """Check the children and inputs of a tree's splits, which native code follows without looking.

    With one parent a node and none for the root, every walk from the root ends.
    """
    checkpoint()
    children = np.concatenate([np.asarray(left), np.asarray(right)])
    require_sound(nodes > 0 and all_below(children - 1, nodes - 1) and all_below(feature, inputs))
    require_sound(len(np.unique(children)) == len(children))


def category_levels(stored: Mapping[str, Sequence[Any] | None], inputs: list[str], spec: ModelFile) -> Levels:
    """Each coded input's labels in code order. `stored` has None where the file does not tell them."""
    given = spec.categories or {}
    spec.require_inputs_among(inputs, "categories")
    for column, labels in given.items():
        if len(set(labels)) < len(labels):
            message = f"`model_file.categories.{column}` lists a label twice."
            raise refusal("model_category_repeated", message, column=column, key="model_file.categories")
    levels = {**stored, **given}
    if unknown := [column for column, labels in levels.items() if labels is None]:
        message = (
            f"the file does not reliably tell the categories of {', '.join(unknown)}. List each column's "
            "labels in the order of their codes under `model_file.categories`."
        )
        raise refusal("model_categories_needed", message, column=unknown[0], key="model_file.categories")
    return {column: labels for column, labels in levels.items() if labels is not None}


def coded_matrix(batch: Batch, inputs: list[str], levels: Levels) -> FloatArray:
    """The inputs side by side, with unseen categories as missing values."""
    matrix = np.empty((batch.size, len(inputs)))
    for position, column in enumerate(inputs):
        if column in levels:
            codes = batch.codes(column, levels[column])
            batch.report_unseen(column, codes, scored_as="missing")
            matrix[:, position] = np.where(codes < 0, np.nan, codes)
        else:
            matrix[:, position] = batch.numbers(column, FLOAT32_MAX)
    return matrix


def booster_pd(output: np.ndarray, default_class: int) -> FloatArray:
    """A booster gives a column a class or, for two classes, only the probability of class 1."""
    output = output.astype(np.float64)
    if output.ndim == 2:
        return output[:, default_class]
    return output if default_class else 1 - output


def gives_points(objective: str, probabilities: Sequence[str], points: Sequence[str]) -> bool:
    """Whether the objective is a plain regression. One that gives neither kind of output is refused."""
    if objective not in (*probabilities, *points):
        raise refusal(
            "model_output_not_probability",
            f"the output is not a probability: the objective is {listing([objective])}. "
            f"Send a model trained with one of {', '.join(probabilities)}.",
        )
    return objective in points


def rounds_to_use(batch: Batch, best: int, rounds: int) -> int:
    """`best` is 0 where the model records no best round."""
    if not 0 < best < rounds:
        return rounds
    if batch.reading.trees == "all":
        batch.notes.append(f"The model was stopped early, but all its {rounds} rounds were used.")
        return rounds
    batch.notes.append(f"The model was stopped early: its best {best} of {rounds} rounds were used.")
    return best
