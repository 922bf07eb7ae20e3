"""kitegen: model predictive control for power kites, from a Python spec to verified C.

Names are imported on first use, so that `kitegen --help` does not wait for CasADi.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from kitegen import moved
from kitegen.version import __version__ as __version__

if TYPE_CHECKING:
    from kitegen.api import *  # noqa: F403

moved.install()


def __getattr__(name: str) -> Any:
    # `from kitegen import submodule` asks here first, and must not pull in the whole API.
    if name != "__all__" and (name.startswith("_") or importlib.util.find_spec(f"kitegen.{name}")):
        raise AttributeError(f"module 'kitegen' has no attribute {name!r}")
    api = importlib.import_module("kitegen.api")
    if name != "__all__" and name not in api.__all__:
        raise AttributeError(f"kitegen has no {name!r}")
    return getattr(api, name)


def __dir__() -> list[str]:
    return ["__version__", *__getattr__("__all__")]
