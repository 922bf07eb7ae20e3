"""The two control schemes, as plain data. `Problem.scheme` is one of them.

What a scheme does, as opposed to what it is, lives in the `schemes` module of each package.
"""

from dataclasses import dataclass
from typing import Literal

from kitegen.contract.modes import FlightMode


@dataclass(frozen=True)
class Scheme:
    name: Literal["heading", "steering"]  # What the guidance plans, as `kg.Guidance(plans=...)`.
    orders: tuple[FlightMode, ...]  # What `set_mode` takes in a spec that does not pump.
    added_states: int  # States of the guidance problem beyond the model's.
    added_start_states: int  # How many of the added states a guidance request gives values for.
    command_meaning: str  # Of each command in a plan.
    command_unit: str
    rate_limit_label: str  # What the commands call the output `rate_limit`.
    turn_limit_text: str  # What limits a figure's turns. It may use {rate_limit}, in rad/s.
    full_effort_text: str  # How hard the tightest figure steers.
    stages_per_block: int  # In acados's partial condensing: the fastest at the presets' horizon.
    # Symbols that a log must supply if the dynamics use them. Others may take their nominal value.
    must_be_logged: frozenset[str]


# The paper's scheme: the guidance plans the heading, and a proportional loop steers to it.
HEADING_SCHEME = Scheme(
    name="heading",
    orders=(FlightMode.FIGURE,),
    added_states=0,
    added_start_states=0,
    command_meaning="Heading",
    command_unit="rad",
    rate_limit_label="rate limit l_r",
    turn_limit_text="at a rate limit of {rate_limit:.3g} rad/s",
    full_effort_text="at the full rate limit",
    stages_per_block=6,
    must_be_logged=frozenset({"r"}),  # The line length.
)

# The general scheme: the guidance plans the steering, within the actuator's limits.
STEERING_SCHEME = Scheme(
    name="steering",
    orders=(FlightMode.FIGURE, FlightMode.PARK),
    added_states=3,  # The heading, the actuator's position, and its change over a stage.
    added_start_states=2,  # The heading and the actuator's position.
    command_meaning="Planned steering",
    command_unit="",
    rate_limit_label="fastest turn",
    turn_limit_text="at the rate at which the actuator can turn it",
    full_effort_text="with nearly all of the steering",
    stages_per_block=10,
    must_be_logged=frozenset(),
)
