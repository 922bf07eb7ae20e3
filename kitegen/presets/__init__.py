"""Ready specs. `kitegen init` copies one, comments and all."""

from pathlib import Path

from kitegen.errors import InputError, unknown

NAMES = (
    "paper",
    "constant_speed",
    "min_height",
    "downloop",
    "robust",
    "autopilot",
    "pumping",
    "optimal",
)
DEFAULT = "robust"
ADVICE = "For a real kite, the preset to start from is autopilot."


def preset_file(name: str) -> Path:
    if name not in NAMES:
        raise InputError(unknown("preset", name, NAMES))
    return Path(__file__).with_name(f"{name}.py")
