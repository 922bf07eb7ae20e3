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
# Zero for a kite without depower. Unless you give it, the log tells it.
depower_rate = model.parameter("depower_rate", 0.5, (0.0, 100.0), identify="offline", unit="1/s")

# Planned beside the steering. The weights keep the guidance from spending power on its path.
reel_speeds = (-max_reel_speed, max_reel_speed)
reel = model.input("reel_speed", reel_speeds, rate=reel_acceleration, unit="m/s", weight=0.02)
depower = model.input("depower", (0.0, 1.0), rate=depower_rate, weight=0.007)

# What the log tells. The first three are also followed in flight.
lift_0 = model.parameter("lift_0", 0.75, bounds=(0.1, 4.0), identify=True)
turn_gain = model.parameter("turn_gain", 0.15, bounds=(-1.0, 1.0), identify=True, unit="rad/m")
wind_azimuth = model.parameter("wind_azimuth", 0.0, identify=True, wraps=True, unit="rad")
# The shares of the lift that a steeper inflow adds, and that depower and steering take.
lift_slope = model.parameter("lift_slope", 0.4, (0.0, 5.0), identify="offline", spread=0.5)
lift_depower = model.parameter("lift_depower", 0.6, (0.0, 4.0), identify="offline")
lift_steering = model.parameter("lift_steering", 0.1, (0.0, 1.5), identify="offline", spread=0.3)
drag_0 = model.parameter("drag_0", 0.12, (0.005, 0.6), identify="offline")
drag_lift = model.parameter("drag_lift", 0.08, (0.0, 0.3), identify="offline", spread=0.03)
drag_steering = model.parameter("drag_steering", 0.04, (0.0, 0.6), identify="offline", spread=0.1)
# The line's share of drag_0, and the share of depower's loss of lift that the turns lose too.
drag_line = model.parameter("drag_line", 0.3, (0.0, 0.8), identify="offline", spread=0.1)
turn_depower = model.parameter("turn_depower", 0.7, (0.0, 1.0), identify="offline", spread=0.3)
sag = model.parameter("sag", 0.8, (0.0, 2.0), identify="offline")  # How gravity turns the nose.
# Factors on your mass: the air that a kite carries along adds to its inertia only.
inertia = model.parameter("inertia", 1.0, (0.4, 3.0), identify="offline", spread=0.15)
heaviness = model.parameter("heaviness", 1.0, (0.4, 2.5), identify="offline", spread=0.1)

# What is found in flight: the wind at 100 m, the kite's airspeed across the sky, and the share of
# the lift that gusts and the bouncing line add for a few seconds.
wind = model.state("wind", initial=8.8, noise=0.2, bounds=(0.5, 50.0), unit="m/s")
speed = model.state("speed", initial=20.0, noise=0.5, bounds=(0.5, 250.0), unit="m/s")
extra_lift = model.state("extra_lift", noise=0.02, bounds=(-0.5, 0.5))

# The air damps a soft kite's motion along the line, so that follows the drum. A rigid wing, known
# by its least airspeed, bounces on the line's stretch, and a plan that ignored this would feed it.
bounces = model.value_of(least_airspeed) > 0
outward = model.state("outward", noise=0.3, bounds=(-60.0, 60.0), unit="m/s") if bounces else reel

height, aside = r * sin(theta), phi - wind_azimuth
wind_aloft = wind * (sqrt(height**2 + 25) / 100) ** 0.12
inflow = wind_aloft * cos(theta) * cos(aside) - outward  # The airspeed along the line.
airspeed = sqrt(speed**2 + inflow**2)
pressure = AIR_DENSITY * area * airspeed / 2  # Times a coefficient and an airspeed, it is a force.
attack = 0.3 * tanh((inflow / airspeed - 0.2) / 0.3)  # It levels off, as the lift does in a stall.
whole_lift = lift_0 * (1 + lift_slope * attack - lift_depower * depower)
lift = whole_lift * (1 + extra_lift) / (1 + lift_steering * steering**2)  # Less what turns it.
drag = (
    drag_0 * (1 + drag_line * (model.line_ratio() - 1))
    + drag_lift * whole_lift**2
    + drag_steering * steering**2
)
inert_mass, weight = inertia * mass, heaviness * mass * GRAVITY

climb = speed * cos(gamma) - wind_aloft * sin(theta) * cos(aside)
across = speed * sin(gamma) - wind_aloft * sin(aside)
phi_rate = across / (r * cos(theta))
thrust = pressure * (lift * inflow - drag * speed) - weight * cos(theta) * cos(gamma)
force = pull = (
    pressure * (lift * speed + drag * inflow)
    - weight * sin(theta)
    + inert_mass * (climb**2 + across**2) / r
)
stretching = {}
if bounces:
    bounce = model.parameter("bounce", 3.5, (1.0, 12.0), identify="offline", unit="rad/s")
    damping = model.parameter("damping", 0.2, (0.02, 1.0), identify="offline", spread=0.2)
    load = model.state("load", initial=3.0, noise=0.05)  # What the stretch bears, in g.
    loading = bounce / model.line_ratio() * (outward - reel)  # A longer line is softer.
    force = inert_mass * (GRAVITY * load + 2 * damping * loading)
    stretching = {load: bounce * loading / GRAVITY, outward: (pull - force) / inert_mass}
model.dynamics(
    {
        theta: climb / r,
        phi: phi_rate,
        gamma: turn_gain * (1 - turn_depower * lift_depower * depower) * airspeed * steering
        + sag * GRAVITY * cos(theta) * sin(gamma) / airspeed
        + phi_rate * sin(theta),
        speed: thrust / inert_mass + inflow * (climb * cos(gamma) + across * sin(gamma)) / r,
        r: reel,
        wind: 0,
        extra_lift: -extra_lift / 4.0,
        **stretching,
    }
)
model.measurement("tether_force", force, noise=100.0, unit="N")

# The paths keep clear of the limits, which leaves the guidance room for gusts and for its errors.
# The shares of each actuator's travel and speed that they leave unused:
reserve = {"steering": (0.35, 0.45), "reel_speed": (0.08, 0.3), "depower": (0.0, 0.0)}
stroke = longest_line - shortest_line  # A lull hauls in more than planned, and a gust pays out.
line_in_use = kg.within(r, shortest_line + 0.14 * stroke, longest_line - 0.1 * stroke)
clear = [
    kg.at_most(theta, 1.35),
    kg.within(cos(theta) * sin(aside), -0.65, 0.65),  # Low at the side, a veering wind drops it.
]
on_cycle = [
    line_in_use,
    kg.at_most(force, 0.72 * max_force),
    kg.at_least(airspeed, 1.3 * least_airspeed),
]
# On a fixed line the drum does not help the kite round its turns, so it keeps more speed in hand.
on_fixed_line = [kg.at_most(force, 0.72 * max_force), kg.at_least(airspeed, 1.6 * least_airspeed)]
effort = aside**2 + steering**2 + depower**2 + (force / max_force) ** 4
paths = {
    "pump": kg.OptimalPath(
        maximize=force * reel,
        vary=wind,
        factors=(0.7, 0.85, 1, 1.15, 1.3, 1.55),
        reserve=reserve,
        constraints=[*clear, *on_cycle],
    ),
    "figure": kg.OptimalPath(  # An easy eight about an elevation of 0.5 rad.
        minimize=4 * (theta - 0.5) ** 2 + effort,
        vary=wind,
        factors=(0.75, 0.87, 1, 1.25, 1.55),
        hold=[reel],
        reserve=reserve,
        constraints=[*clear, *on_fixed_line],
    ),
    "park": kg.OptimalPath(  # High, with a taut line and little steering. It hangs if it can.
        maximize=theta + tanh(force / min_force) - steering**2,
        vary=wind,
        factors=(0.75, 0.87, 1, 1.2, 1.4, 1.65),
        hold=[reel],
        reserve=reserve,
        constraints=[*clear, *on_fixed_line],
    ),
}

# As an angle, a dip under the floor weighs some thousand times as much as a miss of the path. Any
# stiffer, and a plan that touches the floor takes more iterations than a microcontroller has.
floor_penalty = 3e3 / model.value_of(longest_line) ** 2

controller = kg.Controller(
    "optimal",  # Prefixes every C file and symbol.
    model,
    sample_time=0.01,
    steering=kg.Steering(delay=0.3, limit=0.6, rate_limit=0.2, lag=0.1, trim=0.0),
    path=paths,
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
        weights={theta: 1.0, phi: 1.0, gamma: 0.01, model.line_ratio(): 0.2},  # Off the path.
        constraints=[
            kg.at_least(height, min_height, name="height", margin=0.02, penalty=floor_penalty),
            # Flights are judged by the station's limits. These are the guidance's aims.
            kg.at_most(force, 0.9 * max_force, name="force", judged=False),
            # The least force gives way at first. A heavy kite that held it at any price could not
            # climb round a turn, and would glide on out of the side of the window.
            kg.at_least(force / min_force, 1.0, penalty=0.3, name="taut", judged=False),
            kg.at_least(force / min_force, 0.5, penalty=3.0, name="not slack", judged=False),
            kg.within(r, shortest_line, longest_line, name="line", judged=False),
            kg.at_least(airspeed, least_airspeed, name="airspeed"),
        ],
    ),
)
