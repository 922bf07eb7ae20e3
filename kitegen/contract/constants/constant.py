"""A number that carries its unit, its meaning and where its value comes from."""

from typing import Any

SMALL = "tuned on the simulator's small kite"
THREE = "tuned on the small, towing, V3 and four-point kites"
PUMPING = "tuned on the small, V3 and four-point kites, pumping"
CYCLES = "tuned on the V3, the two-line kite and the AP2, flying optimal cycles"
WAVES = "tuned on the two-line kite, on a ship and in a swell"
RIGID = "tuned on the AP2"
FAULTS = "tuned on simulated sensor faults"
RESETS = "tuned on simulated resets of the V3"
BENCH = "tuned on the benchmark's problems"
RIG = "derived: beyond any real rig"


class Constant:
    """`origin` starts with "derived", "from" (a source) or "tuned on"."""

    unit: str
    meaning: str
    origin: str

    def __new__(cls, value: float, unit: str, meaning: str, origin: str) -> Any:
        constant = super().__new__(cls, value)  # type: ignore[call-arg]
        constant.unit, constant.meaning, constant.origin = unit, meaning, origin
        return constant

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self + 0, self.unit, self.meaning, self.origin  # type: ignore[operator]


class Real(Constant, float):
    pass


class Count(Constant, int):
    pass
