"""Prepayment as the event of interest, so that everything written for default serves it too."""

from dataclasses import replace

import numpy as np

from validator.common.arrays import IntArray
from validator.common.vocabulary import Event
from validator.portfolio import Sample


def swapped(event: IntArray) -> IntArray:
    """Prepayment under default's code, and default under prepayment's."""
    return np.select([event == Event.PREPAID, event == Event.DEFAULT], [Event.DEFAULT, Event.PREPAID], event)


def prepayment_view(sample: Sample) -> Sample:
    """Its `event` is swapped, and its `curve` is the bank's prepayment curve."""
    return replace(
        sample, loans=sample.loans.assign(event=swapped(sample["event"])), curve=sample.prepayment_curve
    )
