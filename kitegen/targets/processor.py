"""How many instructions a target takes for the same work, as far as its flags tell."""

import re

from kitegen.codegen.budget import Processor
from kitegen.ir.options import Precision, Target

# Instruction counts relative to a Cortex-M4F in single precision. In double precision, sines and
# cosines come from the C library.
_WITH_FPU = {"single": 1.0, "double": 2.0}
_IN_SOFTWARE = {"single": 45.0, "double": 90.0}
_UNOPTIMISED = {"-O0": 8.0, "-Og": 3.5, "-O": 2.5, "-O1": 2.5, "-Os": 2.5, "-Oz": 3.0, "-O2": 2.0}


def has_fpu(target: Target, precision: Precision) -> bool:
    """Whether it computes in that precision in hardware."""
    flags = " ".join(target.flags)
    has_single = re.search(r"-mfloat-abi=(hard|softfp)|-mabi=i?lp\d+[fd]", flags)
    has_double = re.search(r"-mfpu=(?!\S*-sp-)\S*(d16|neon|vfp)|-mabi=i?lp\d+d", flags)
    return target.system == "linux" or bool(has_single and (precision == "single" or has_double))


def processor_of(target: Target | None, precision: Precision) -> Processor:
    if target is None:
        return Processor()
    is_quick = has_fpu(target, precision)
    levels = [flag for flag in target.flags if flag.startswith("-O")]
    slowness = (_WITH_FPU if is_quick else _IN_SOFTWARE)[precision]
    slowness *= _UNOPTIMISED.get(levels[-1], 1) if levels and is_quick else 1
    return Processor(slowness, target.system != "linux")
