"""Test vectors for saving and restoring."""

import math

import numpy as np

from kitegen.contract.saved import RestoreResult
from kitegen.ir.options import Options
from kitegen.ir.saved_layout import SavedLayout
from kitegen.reference.choice import Reference
from kitegen.verify.probe import Block, Vector

_RESULTS = (  # Of what the probe offers to restore, in its order.
    RestoreResult.RESTORE_TOO_SHORT,
    RestoreResult.RESTORE_SPOILT,
    RestoreResult.RESTORE_OTHER_FORMAT,
    RestoreResult.RESTORE_OTHER_BUILD,
    RestoreResult.RESTORE_IMPOSSIBLE,
    RestoreResult.RESTORED,
)


def saved_and_restored(reference: Reference, elapsed: float) -> Vector:
    """Both save, and are compared number by number. Then both restore the reference's numbers.

    Now and then the C rounds one of its own the other way, which would make the flights part.
    """
    data = reference.save()
    reference.restore(data, elapsed)
    numbers = np.concatenate(list(SavedLayout(reference.problem).unpack(data).values()))
    expected = [("saved state", numbers), ("restore", np.array(_RESULTS))]
    return Vector(Block.RESTORE, [elapsed, *numbers], expected)


def for_precision(vector: Vector, options: Options) -> Vector:
    """In single precision, the statistics of a sensor's smallest steps are those of rounding."""
    if options.precision == "double":
        return vector
    (_, numbers), results = vector.expected
    unknown = (results[0], np.full(np.shape(numbers), math.nan))
    return Vector(vector.block, vector.inputs, [unknown, results])
