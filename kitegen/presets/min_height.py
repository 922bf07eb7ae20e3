"""The paper's controller, plus a floor on the kite's height above the ground station.

Angles are in rad and times in s. Values marked "ours" are not in the paper: set them for your kite.
"""

import kitegen as kg
from kitegen import cos, sin

model = kg.Model()
theta, phi = model.line_angles()  # Elevation and azimuth.
gamma = model.heading()  # Zero is straight up, positive is toward +phi.
r = model.line_length(nominal=90.0)  # In m, measured at every step.

# Speed across the sky: lift drives the kite, and gravity slows its climb. Both values are ours.
alpha_L = model.parameter("alpha_L", 0.22, bounds=(0.02, 1.0), identify=True, unit="rad/s")
alpha_G = model.parameter("alpha_G", 0.03, bounds=(0.0, 0.2), identify=True, unit="rad/s")
speed = alpha_L * cos(theta) * cos(phi) - alpha_G * cos(gamma)

model.dynamics({theta: speed * cos(gamma), phi: speed * sin(gamma) / cos(theta)})

controller = kg.Controller(
    "min_height",  # Prefixes every C file and symbol.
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
            # The floor, in m. Its penalty is per m^2, and so smaller.
            kg.at_least(r * sin(theta), 20.0, penalty=1e2),
        ],
    ),
)
