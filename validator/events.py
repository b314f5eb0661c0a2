"""How a loan's observation ends."""

from enum import IntEnum


class Event(IntEnum):
    CENSORED = 0  # still alive when last seen
    DEFAULT = 1
    PREPAID = 2
    MATURED = 3  # repaid at term: gone for good, so not censored
