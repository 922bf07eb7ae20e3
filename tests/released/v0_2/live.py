"""A spec of 0.2.0 that plans the heading, with a signal, tables and numbers that change."""

import casadi

import kitegen as kg
from kitegen import cos, sin

model = kg.Model()
theta, phi = model.line_angles()
gamma = model.heading()
centre = model.parameter("centre", 0.55, bounds=(0.3, 0.9))
side_weight = model.parameter("side_weight", 2.0, bounds=(0.1, 20.0))
floor = model.parameter("floor", 0.17, bounds=(0.05, 0.25), unit="rad")
airspeed = model.signal("airspeed", nominal=20.0, bounds=(5.0, 60.0), unit="m/s", smoothing=0.5)

shear = kg.table([0.0, 0.4, 0.8, 1.5], [0.8, 0.95, 1.05, 1.1], "cubic")
polar = kg.table(([0, 1.6], [-1.6, 0, 1.6]), [[1.0, 1.0, 1.0], [0.98, 0.98, 0.98]])
fade = casadi.interpolant("fade", "linear", [[0.0, 0.8, 1.6]], [1.0, 0.99, 0.98])
speed = 0.22 * shear(theta) * polar(theta, phi) * fade(theta) * cos(theta) * cos(phi)
model.dynamics({theta: speed * cos(gamma), phi: speed * sin(gamma) / cos(theta)})

controller = kg.Controller(
    "live",
    model,
    sample_time=0.04,
    adapt=False,
    steering=kg.Steering(gain=0.05 * airspeed, delay=0.7),
    path=kg.FigureEight(elevation=centre),
    guidance=kg.Guidance(
        horizon=8,
        weights={theta: 1, phi: side_weight, gamma: 5e-3},
        constraints=[kg.within(theta, floor, 1.4)],
    ),
)
