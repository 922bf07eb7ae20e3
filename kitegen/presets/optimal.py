"""The best pumping cycle of a physical model, with steering, reel and depower planned together.

It is for soft kites and rigid wings, with or without depower. Angles are in rad and times in s.
The preset's figures are those of a 20 m2 soft kite. This puts in those of five minutes of whole
cycles, and what you know of the kite and the ground station:

    kitegen identify LOG --spec optimal --steering-limit X --steering-rate Y -o kite.py \
        --set area=20 --set mass=40 --set max_force=8400 ...
"""

import kitegen as kg
from kitegen import cos, sin, sqrt, tanh

AIR_DENSITY, GRAVITY = 1.225, 9.81  # kg/m^3 and m/s^2

model = kg.Model()
theta, phi = model.line_angles()  # Elevation and azimuth.
gamma = model.heading()  # Of the nose: zero is straight up, positive is toward +phi.
r = model.line_length(nominal=280.0)  # In m.
steering = model.steering()  # From -1 to 1, as the kite feels it.

# What you know. Like all parameters, these can be set in flight.
area = model.parameter("area", 20.0, bounds=(0.1, 5000.0), unit="m^2")
mass = model.parameter("mass", 40.0, bounds=(0.05, 1e5), unit="kg")  # With a third of the line.
least_airspeed = model.parameter("least_airspeed", 0.0, bounds=(0.0, 100.0), unit="m/s")
shortest_line = model.parameter("shortest_line", 230.0, bounds=(10.0, 5000.0), unit="m")
longest_line = model.parameter("longest_line", 330.0, bounds=(10.0, 5000.0), unit="m")
min_height = model.parameter("min_height", 50.0, bounds=(0.0, 2000.0), unit="m")
min_force = model.parameter("min_force", 900.0, bounds=(1.0, 1e7), unit="N")
max_force = model.parameter("max_force", 8400.0, bounds=(1.0, 1e7), unit="N")
max_reel_speed = model.parameter("max_reel_speed", 6.0, bounds=(0.1, 50.0), unit="m/s")
reel_acceleration = model.parameter("reel_acceleration", 2.0, bounds=(0.01, 100.0), unit="m/s^2")
depower_rate = model.parameter("depower_rate", 0.5, bounds=(0.0, 100.0), unit="1/s")  # 0 for none.

reel = model.input(
    "reel_speed", (-max_reel_speed, max_reel_speed), rate=reel_acceleration, unit="m/s"
)
depower = model.input("depower", (0.0, 1.0), rate=depower_rate)

# What the log tells.
lift_0 = model.parameter("lift_0", 0.75, bounds=(0.1, 2.5), identify=True)
lift_slope = model.parameter("lift_slope", 1.5, bounds=(0.0, 8.0), identify=True)
lift_depower = model.parameter("lift_depower", 0.6, bounds=(0.0, 3.0), identify=True)
drag_0 = model.parameter("drag_0", 0.14, bounds=(0.005, 0.6), identify=True)
drag_lift = model.parameter("drag_lift", 0.08, bounds=(0.0, 0.5), identify=True)
drag_steering = model.parameter("drag_steering", 0.04, bounds=(0.0, 0.5), identify=True)
turn_gain = model.parameter("turn_gain", 0.15, bounds=(-2.0, 2.0), identify=True, unit="rad/m")
sag = model.parameter("sag", 0.8, bounds=(0.0, 2.0), identify=True)

# What is found in flight: the wind at 100 m, and the kite's airspeed across the sky.
wind_azimuth = model.parameter("wind_azimuth", 0.0, identify=True, wraps=True, unit="rad")
wind = model.state("wind", initial=8.8, noise=0.2, bounds=(0.5, 50.0), unit="m/s")
speed = model.state("speed", initial=20.0, noise=0.5, bounds=(0.5, 150.0), unit="m/s")

height, aside = r * sin(theta), phi - wind_azimuth
wind_aloft = wind * (sqrt(height**2 + 25) / 100) ** 0.12
inflow = wind_aloft * cos(theta) * cos(aside) - reel  # The airspeed along the line.
airspeed = sqrt(speed**2 + inflow**2)
pressure = AIR_DENSITY * area * airspeed / 2  # Times a coefficient and an airspeed, it is a force.
lift = 1.5 * tanh((lift_0 + lift_slope * (inflow / airspeed - 0.2) - lift_depower * depower) / 1.5)
drag = drag_0 + drag_lift * lift**2 + drag_steering * steering**2

climb = speed * cos(gamma) - wind_aloft * sin(theta) * cos(aside)
across = speed * sin(gamma) - wind_aloft * sin(aside)
phi_rate = across / (r * cos(theta))
force = (
    pressure * (lift * speed + drag * inflow)
    - mass * GRAVITY * sin(theta)
    + mass * (climb**2 + across**2) / r
)
model.dynamics(
    {
        theta: climb / r,
        phi: phi_rate,
        gamma: turn_gain * airspeed * steering
        + sag * GRAVITY * cos(theta) * sin(gamma) / airspeed
        + phi_rate * sin(theta),
        speed: pressure * (lift * inflow - drag * speed) / mass
        - GRAVITY * cos(theta) * cos(gamma)
        + inflow * speed / r,
        r: reel,
        wind: 0,
    }
)
model.measurement("tether_force", force, noise=100.0, unit="N")

controller = kg.Controller(
    "optimal",  # Prefixes every C file and symbol.
    model,
    sample_time=0.01,
    steering=kg.Steering(delay=0.3, limit=0.6, rate_limit=0.2, lag=0.1, trim=0.0),
    path=kg.OptimalPath(maximize=force * reel, reserve={"steering": 0.35}),
    station=kg.Station(
        force,
        reel=reel,
        depower=depower,
        shortest_line=shortest_line,
        longest_line=longest_line,
        min_force=min_force,
        max_force=max_force,
        airspeed=airspeed,
        least_airspeed=least_airspeed,
    ),
    estimator=kg.Estimator(angle_noise=1e-3),
    guidance=kg.Guidance(
        plans="steering",
        horizon=30,
        step=0.15,  # s for each stage, so it looks 4.5 s ahead,
        interval=0.1,  # and s from one plan to the next.
        weights={theta: 1.0, phi: 1.0, gamma: 0.01, r: 1e-5},  # On the deviation from the path.
        constraints=[
            kg.at_least(height, min_height, name="height", margin=0.02),
            kg.within(force, min_force, max_force, name="force"),
            kg.within(r, shortest_line, longest_line, name="line"),
            kg.at_least(airspeed, least_airspeed, name="airspeed"),
        ],
    ),
)
