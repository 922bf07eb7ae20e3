"""A spec that gives every call and argument that 0.2.0 has for planned steering and pumping."""

import kitegen as kg
from kitegen import cos, sin

model = kg.Model()
theta, phi = model.line_angles()
gamma = model.heading()
r = model.line_length(nominal=100.0)
vane = model.signal("vane", 0.0, wraps=True, smoothing=10.0, unit="rad")
load = model.signal(name="load", nominal=0.3, bounds=(-100.0, 1e5), max_jump=50.0, unit="kN")
force = model.signal("tether_force", 300.0, (-1e5, 1e8), unit="N")
alpha_L = model.parameter("alpha_L", 0.22, bounds=(0.02, 1.0), identify=True, unit="rad/s")
veer = model.parameter("veer", 0.0, wraps=True, unit="rad")
size = model.parameter("size", 0.2, bounds=(0.1, 0.4))
effort = model.parameter("effort", 1.0, bounds=(0.5, 2.0))
longest = model.parameter("longest", 140.0, bounds=(120.0, 400.0), unit="m")

aside = phi - vane
shear = kg.table(grid=[0.0, 0.4, 0.8, 1.5], values=[0.8, 0.95, 1.05, 1.1], method="linear")
airspeed = alpha_L * shear(theta) * cos(theta) * cos(aside) / (1 + 0.1 * model.steering() ** 2)
speed = (airspeed - 0.01 * cos(gamma)) / model.line_ratio()
model.dynamics({theta: speed * cos(gamma), phi: speed * sin(gamma) / cos(theta)})

controller = kg.Controller(
    "station",
    model,
    0.02,
    steering=kg.Steering(
        gain=1.1,
        delay=0.5,
        limit=3.0,
        rate_limit=6.0,
        lag=0.1,
        trim=0.05,
        sag=0.15,
        speed=airspeed,
        reference_speed=0.18,
        gain_slope=0.8,
    ),
    path=kg.FigureEight(0.5, vane, loops="up", size=size, margin=0.1, reserve=0.15 * effort),
    guidance=kg.Guidance(
        8,
        {(theta, phi): [[1.0, 0.1], [0.1, effort]], gamma: 0.03},
        [
            kg.within(theta, 0.17, 1.48, 1e3, margin=0.08),
            kg.at_least(sin(theta), 20 / r, penalty=1e3 * effort, margin=0.01),
            kg.at_most(aside, 0.9, penalty=5.0, margin=0.05),
        ],
        costs=[kg.cost((sin(theta), cos(phi - veer)), [1e-3, 1e-3], target=[0.5, load])],
        heading_limit=2.8,
        plans="steering",
        step=0.2,
        interval=0.06,
        turn_weight=0.005 * effort,
        change_weight=0.0004,
    ),
    pumping=kg.Pumping(
        force=force,
        shortest_line=80.0,
        longest_line=longest,
        min_force=60.0,
        max_force=2000.0,
        max_reel_speed=4.0,
        reel_acceleration=1.5,
        depower_rate=0.25,
    ),
    budget=kg.Budget(instructions=400_000),
)
