"""The scheme of Wood, Hesse and Smith's tow tests (arXiv:1703.07025), with kitegen's additions.

Angles are in rad and times in s. Set the kite's figures for your own, by hand or with
`kitegen identify`. Each line marked "addition" can be taken out on its own.
"""

import kitegen as kg
from kitegen import cos, sin

model = kg.Model()
theta, phi = model.line_angles()  # Elevation and azimuth.
gamma = model.heading()  # Zero is straight up, positive is toward +phi.

# Speed across the sky: lift drives the kite, and gravity slows its climb.
alpha_L = model.parameter("alpha_L", 0.22, bounds=(0.02, 1.0), identify=True, unit="rad/s")
alpha_G = model.parameter("alpha_G", 0.03, bounds=(0.0, 0.2), identify=True, unit="rad/s")
speed = alpha_L * cos(theta) * cos(phi) - alpha_G * cos(gamma)

model.dynamics({theta: speed * cos(gamma), phi: speed * sin(gamma) / cos(theta)})

controller = kg.Controller(
    "robust",  # Prefixes every C file and symbol.
    model,
    sample_time=0.01,
    # gamma' = gain * steering(t - delay). The tracking gain and the rate limit follow from this.
    steering=kg.Steering(
        gain=1.0,  # Negative if the rig is wired the other way.
        delay=0.7,
        gain_uncertainty=0.2,
        delay_uncertainty=0.2,
        tracking_error=0.9,  # l_e: the heading error to stay under, despite the uncertainty.
        limit=3.0,  # Addition: the actuator's travel to each side,
        rate_limit=6.0,  # and its speed per second.
        feed_forward=True,  # Addition: steer for the path's turn before an error builds up.
        cancel_sag=True,  # Addition: hold the nose up against gravity.
    ),
    # The figure's centre, its share of the rate limit, and its distance from the window's edge.
    path=kg.FigureEight(elevation=0.55, azimuth=0.0, rate_fraction=0.8, margin=0.15),
    # Without a heading sensor, a Kalman filter finds the heading from the line angles.
    estimator=kg.Estimator(
        angle_noise=1e-3,
        correct_speed=True,  # Addition: predict with the measured speed.
    ),
    adapt=True,  # Refit the gain, the delay and each parameter marked `identify`, twice a figure.
    guidance=kg.Guidance(
        horizon=80,  # Addition: the paper's 30 sees the window's edge too late to turn.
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
