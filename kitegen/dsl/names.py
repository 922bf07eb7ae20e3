"""Which names a spec may use. They all end up in C, whose header also has to work from C++."""

import re
from typing import Any

from kitegen.dsl.source import Call

MAX_LENGTH = 40

_KEYWORDS = """
    auto break case char const continue default do double else enum extern float for goto if inline
    int long register restrict return short signed sizeof static struct switch typedef union
    unsigned void volatile while bool true false asm typeof alignas alignof and and_eq bitand bitor
    catch class compl concept consteval constexpr constinit const_cast decltype delete dynamic_cast
    explicit export friend mutable namespace new noexcept not not_eq nullptr operator or or_eq
    private protected public reinterpret_cast requires static_assert static_cast template this
    thread_local throw try typeid typename using virtual xor xor_eq
""".split()  # noqa: SIM905

# Macros of the standard headers and of compilers.
_MACROS = re.compile(
    r"NULL|NAN|INFINITY|EOF|BUFSIZ|errno|offsetof|WINAPI|linux|unix|i386|std(in|out|err)|math_errhandling"
    r"|(HUGE_VAL|FP_|MATH_ERR|FLT_|L?DBL_|EXIT_|SEEK_)\w*|M_(E|(\d_)?(LOG|LN|PI|SQRT)\w*)"
    r"|(U?INT\w*|SIZE|PTRDIFF|WCHAR|WINT|RAND|SIG_ATOMIC)_(MIN|MAX)"
)

# A controller's name is also that of its header, library and source, beside main.c.
_FILES = """
    assert complex ctype errno fenv float inttypes limits locale math memory setjmp signal stdarg
    stdbool stddef stdint stdio stdlib string strings time wchar features alloca endian unistd
    c m gcc main acados hpipm blasfeo
""".split()  # noqa: SIM905


def identifier(call: Call, name: Any) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise call.error(
            f"the name {name!r} is no C identifier: "
            "start with a letter, and use only ASCII letters, digits and underscores",
            "name",
        )
    if name in _KEYWORDS or _MACROS.fullmatch(name):
        raise call.error(
            f"the name {name!r} is reserved in C or C++, so it is no identifier", "name"
        )
    if len(name) > MAX_LENGTH:
        raise call.error(f"the name {name!r} is longer than {MAX_LENGTH} characters", "name")
    return name


def controller_name(call: Call, name: Any) -> str:
    if identifier(call, name).lower() in _FILES:
        raise call.error(f"the name {name!r} would clash with a standard file or library", "name")
    return name
