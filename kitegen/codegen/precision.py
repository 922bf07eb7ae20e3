"""What depends on the choice of double or float."""

from dataclasses import dataclass

import numpy as np

from kitegen.errors import InputError
from kitegen.ir.options import Precision


@dataclass(frozen=True)
class RealType:
    c_type: str
    suffix: str  # Of literals and of <math.h> functions.
    plan_tolerance: float  # How exactly a path has to close, relative to 1 + |state|.
    solver_tolerance: float  # rad

    def literal(self, value: float) -> str:
        """The shortest C literal that has this value in this type."""
        if not self.suffix:
            return repr(float(value))
        if abs(value) > float(np.finfo(np.float32).max):
            raise InputError(f"the constant {value:g} is too large for single precision")
        return repr(float(str(np.float32(value)))) + self.suffix


REAL_TYPES: dict[Precision, RealType] = {
    "double": RealType("double", "", 1e-10, 1e-10),
    "single": RealType("float", "f", 1e-5, 2e-6),
}
