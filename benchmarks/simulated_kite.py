"""What the point-mass kite amounts to in the control model's terms, over the paper's conditions.

Each row is a least-squares fit to the true states of a flight in steady, unsheared wind. The turn
law is fitted as heading' = K steering(t - t_d) + c sin(heading), with the true mean delay.
The apparent delay is the one that fits best without c.
"""

import tempfile

import click
import numpy as np

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.sim.flight import Flight
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

CONDITIONS = ((2.7, 79), (2.7, 100), (4.65, 90), (6.6, 79), (6.6, 100))  # m/s, m


def fitted(regressors: list[np.ndarray], target: np.ndarray) -> tuple[np.ndarray, float]:
    """The coefficients, and R2."""
    coefficients, residual, *_ = np.linalg.lstsq(np.column_stack(regressors), target, rcond=None)
    return coefficients, 1 - residual[0] / (len(target) * target.var())


def effective_parameters(flight: Flight) -> dict[str, float]:
    part = flight.settled
    time, theta, phi = flight.time[part], flight["theta"][part], flight["phi"][part]
    heading = np.unwrap(flight["heading"][part])
    rate, turn_rate = (flight["speed"] / flight["line_length"])[part], np.gradient(heading, time)

    def steering(delay: float) -> np.ndarray:
        return np.interp(time - delay, flight.time, flight["steering"])

    (alpha_L, alpha_G), _ = fitted([np.cos(theta) * np.cos(phi), -np.cos(heading)], rate)
    delay = flight["delay"][part].mean()
    (gain, drift), turn_fit = fitted([steering(delay), np.sin(heading)], turn_rate)
    apparent = max(np.arange(0, 4, 0.01), key=lambda t_d: fitted([steering(t_d)], turn_rate)[1])
    return {
        "alpha_L": alpha_L,
        "alpha_G": alpha_G,
        "K": gain,
        "t_d": delay,
        "c": drift,
        "turn R2": turn_fit,
        "apparent t_d": apparent,
    }


@click.command(help=__doc__)
@measured
def main() -> None:
    rows, fits = [], []
    with tempfile.TemporaryDirectory() as folder:
        kg.build("paper", folder, backend="standalone")
        simulator = Simulator(folder)
    for wind, length in CONDITIONS:
        changes: dict[str, object] = {"wind.speed": wind, "wind.shear": 0, "line.length": length}
        # Fixed parameters that roughly suit, so that the fit is of the kite and not of adaptation.
        ratio = wind / 4.65
        guess = {"gain": ratio, "delay": 0.45 + 0.25 / ratio, "alpha_L": 0.22 * ratio * 90 / length}
        changes |= {"controller": {"adapt": False, "parameters": guess}, "sensors.heading": True}
        flight = simulator.fly(changed(load_scenario("steady"), changes))
        fit = effective_parameters(flight)
        tension = flight["tension"][flight.settled].mean()
        rows.append((wind, length, *(f"{value:.3f}" for value in fit.values()), f"{tension:.0f}"))
        fits.append({"wind": wind, "line_length": length, "tension": tension} | fit)
    report({"fits": fits}, table(("wind m/s", "line m", *fit, "tension N"), rows, text_columns=0))


if __name__ == "__main__":
    main()
