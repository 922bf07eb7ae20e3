"""What the point-mass kite amounts to in the control model's terms, over the paper's conditions.

Each row is a least-squares fit to the true states of a flight in steady, unsheared wind. The turn
law is fitted as heading' = K steering(t - t_d) + c sin(heading), and again without c.
"""

import tempfile

import numpy as np

import kitegen as kg
from kitegen.cli.output import table
from kitegen.sim.flight import Flight
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

CONDITIONS = ((2.7, 79), (2.7, 100), (4.65, 90), (6.6, 79), (6.6, 100))  # m/s, m


def fitted(regressors: list[np.ndarray], target: np.ndarray) -> tuple[np.ndarray, float]:
    """The coefficients, and R2."""
    coefficients, residual, *_ = np.linalg.lstsq(np.column_stack(regressors), target, rcond=None)
    return coefficients, 1 - residual[0] / (len(target) * target.var())


def turn_law(flight: Flight, further: list[np.ndarray]) -> tuple[np.ndarray, float, float]:
    """The coefficients, the delay and R2 of heading' = K steering(t - t_d) + further terms."""
    time = flight.time[flight.settled]
    turn_rate = np.gradient(np.unwrap(flight["heading"][flight.settled]), time)
    fits = {
        delay: fitted(
            [np.interp(time - delay, flight.time, flight["steering"]), *further], turn_rate
        )
        for delay in np.arange(0.2, 2.5, 0.01)
    }
    delay = max(fits, key=lambda delay: fits[delay][1])
    return fits[delay][0], delay, fits[delay][1]


def effective_parameters(flight: Flight) -> dict[str, float]:
    theta, phi, heading = (flight[name][flight.settled] for name in ("theta", "phi", "heading"))
    rate = (flight["speed"] / flight["line_length"])[flight.settled]
    (alpha_L, alpha_G), _ = fitted([np.cos(theta) * np.cos(phi), -np.cos(heading)], rate)
    (gain, drift), delay, turn_fit = turn_law(flight, [np.sin(heading)])
    (plain_gain,), plain_delay, _ = turn_law(flight, [])
    return {
        "alpha_L": alpha_L,
        "alpha_G": alpha_G,
        "K": gain,
        "t_d": delay,
        "c": drift,
        "turn R2": turn_fit,
        "K without c": plain_gain,
        "t_d without c": plain_delay,
    }


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        kg.build("paper", folder, backend="standalone")
        simulator = Simulator(folder)
    for wind, length in CONDITIONS:
        changes = {"wind.speed": wind, "wind.shear": 0, "line.length": length, "duration": 180}
        flight = simulator.fly(changed(load_scenario("steady"), changes | {"startup": 60}))
        fit = effective_parameters(flight)
        tension = flight["tension"][flight.settled].mean()
        rows.append((wind, length, *(f"{value:.3f}" for value in fit.values()), f"{tension:.0f}"))
    print(table(("wind m/s", "line m", *fit, "tension N"), rows, text_columns=0))


if __name__ == "__main__":
    main()
