"""A controller that plans the steering itself, within what the actuator can do.

Angles are in rad and times in s. The preset's figures are those of a 5 m2 kite. This puts in those
of a log, of two minutes or so:

    kitegen identify LOG --spec autopilot --steering-limit X --steering-rate Y -o kite.py
"""

import kitegen as kg
from kitegen import cos, sin

model = kg.Model()
theta, phi = model.line_angles()  # Elevation and azimuth.
gamma = model.heading()  # Of the nose: zero is straight up, positive is toward +phi.
r = model.line_length(nominal=90.0)  # In m, measured at every step.

# The wind's direction is found in flight, and the figure and the window's sides turn with it.
wind_azimuth = model.parameter("wind_azimuth", 0.0, identify=True, wraps=True, unit="rad")
aside = phi - wind_azimuth

# On the nominal line: lift drives the kite along its nose, steering and a climb slow it, and the
# wind carries it toward the middle of the window.
alpha_L = model.parameter("alpha_L", 0.22, bounds=(0.02, 1.0), identify=True, unit="rad/s")
alpha_G = model.parameter("alpha_G", 0.01, bounds=(0.0, 0.2), identify=True, unit="rad/s")
alpha_W = model.parameter("alpha_W", 0.045, bounds=(0.0, 0.2), identify=True, unit="rad/s")
drag = model.parameter("drag", 0.0, bounds=(0.0, 1.0), identify=True)
airspeed = alpha_L * cos(theta) * cos(aside) / (1 + drag * model.steering() ** 2)
# A heavy wing takes `time` seconds to gain or lose speed. `identify` sets that if the log shows it.
speed = model.with_inertia("speed", airspeed - alpha_G * cos(gamma), time=0.0)
shortness = 1 / model.line_ratio()

model.dynamics(
    {
        theta: shortness * (speed * cos(gamma) - alpha_W * sin(theta) * cos(aside)),
        phi: shortness * (speed * sin(gamma) - alpha_W * sin(aside)) / cos(theta),
    }
)

# The elevation of the figure's centre, and a floor. If that is too low, the figure rides the floor.
elevation = model.parameter("elevation", 0.55, bounds=(0.0, 1.3), unit="rad")
min_height = model.parameter("min_height", 0.0, bounds=(0.0, 2000.0), unit="m")

controller = kg.Controller(
    "autopilot",  # Prefixes every C file and symbol.
    model,
    sample_time=0.01,
    # gamma' = gain * (actuator(t - delay) + trim) + sag * sin(gamma), at the reference speed.
    steering=kg.Steering(
        gain=1.0,  # Negative if the rig is wired the other way.
        delay=0.7,
        limit=3.0,  # The actuator's travel to each side,
        rate_limit=6.0,  # its speed per second,
        lag=0.0,  # and its time constant.
        trim=0.0,
        sag=0.2,  # rad/s that gravity turns a level kite downward.
        speed=speed if model.has_inertia else airspeed,  # The gain grows with this:
        reference_speed=0.18,
        gain_slope=1.0,  # in proportion at 1, and not at all at 0.
        least_airspeed=None,  # m/s, of a wing that stalls. Else it is guessed from alpha_G.
    ),
    # The figure's centre, its least half-width, and its distance from the window's edge. It leaves
    # `reserve` of the actuator's travel and speed unused, unless it would then not fit.
    path=kg.FigureEight(
        elevation=elevation, azimuth=wind_azimuth, loops="up", size=0.2, margin=0.12, reserve=0.35
    ),
    # A Kalman filter finds the heading, with or without a heading sensor.
    estimator=kg.Estimator(angle_noise=1e-3),
    adapt=True,  # It also follows the gain, the delay, the trim, the sag and what is `identify`.
    guidance=kg.Guidance(
        plans="steering",
        horizon=30,
        step=0.15,  # s for each of the stages that it looks ahead,
        interval=0.05,  # and s from one plan to the next.
        weights={theta: 1.0, phi: 1.0, gamma: 0.03},  # On the deviation from the path.
        heading_limit=2.8,  # The furthest from the figure's mean heading to turn.
        constraints=[
            # The safety window. Its sides give way: a dive is no way to keep off them.
            kg.within(theta, 0.17, 1.48, penalty=1e3, margin=0.08),
            kg.within(aside, -0.70, 0.70, penalty=5.0),
            kg.at_least(sin(theta), min_height / r, penalty=1e3, margin=0.01),
        ],
    ),
)
