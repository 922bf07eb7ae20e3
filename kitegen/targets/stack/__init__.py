"""A bound on the stack that a function can take, from the disassembly of a linked image.

Reading the machine code, and not the compiler's notes, brings libm and libgcc in. A function's
frame is the sum of all that it ever pushes, and its depth adds the deepest of its callees. Whatever
would make that unsound (recursion, a call through a pointer, a frame of variable size) is refused.
"""

from kitegen.targets.stack.graph import CallGraph
from kitegen.targets.stack.reading import UnboundedError

__all__ = ["CallGraph", "UnboundedError"]
