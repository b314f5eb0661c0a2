"""The `study` block of a policy."""

from pydantic import Field

from validator.policy.settings import Block


class StudySettings(Block):
    folds: int = Field(5, ge=2, le=20)
