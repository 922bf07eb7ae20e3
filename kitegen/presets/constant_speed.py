"""The paper's controller on the simpler model that it replaced: a kite of constant speed.

Angles are in rad and times in s. Values marked "ours" are not in the paper: set them for your kite.
"""

import kitegen as kg
from kitegen import cos, sin

model = kg.Model()
theta, phi = model.line_angles()  # Elevation and azimuth.
gamma = model.heading()  # Zero is straight up, positive is toward +phi.

# Speed across the sky, over the line length. The value is ours.
speed = model.parameter("alpha_L", 0.18, bounds=(0.02, 1.0), identify=True, unit="rad/s")

model.dynamics({theta: speed * cos(gamma), phi: speed * sin(gamma) / cos(theta)})

controller = kg.Controller(
    "constant_speed",  # Prefixes every C file and symbol.
    model,
    sample_time=0.01,
    # gamma' = gain * steering(t - delay). The tracking gain and the rate limit follow from this.
    steering=kg.Steering(
        gain=1.0,  # Ours. Negative if the rig is wired the other way.
        delay=0.7,
        gain_uncertainty=0.2,
        delay_uncertainty=0.2,
        tracking_error=0.9,  # l_e: the heading error to stay under, despite the uncertainty.
    ),
    # The figure's centre, its share of the rate limit, and its room in the window. All ours.
    path=kg.FigureEight(elevation=0.55, azimuth=0.0, rate_fraction=0.8, margin=0.1),
    # Without a heading sensor, a Kalman filter finds the heading from the line angles.
    estimator=kg.Estimator(angle_noise=1e-3),
    adapt=True,  # Refit the gain, the delay and each parameter marked `identify`, twice a figure.
    guidance=kg.Guidance(
        horizon=30,
        weights={theta: 1.0, phi: 2.0, gamma: 5e-3},  # On the deviation from the path.
        terminal_factor=5.0,
        heading_limit=2.5,  # l_m: the furthest from the figure's mean heading to command.
        constraints=[
            # The safety window.
            kg.within(theta, 0.17, 1.40, penalty=1e5),
            kg.within(phi, -0.70, 0.70, penalty=2e5),
        ],
    ),
)
