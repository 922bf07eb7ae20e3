"""A build's ground link and plain pymavlink, joined in simulated time."""

import functools
import heapq
import itertools
import random
import tempfile
from pathlib import Path
from types import SimpleNamespace

from pymavlink.dialects.v20 import common as mavlink

import kitegen as kg
from kitegen.ground.orders import parse_order
from kitegen.ground.station import Station
from kitegen.sim.link import Link
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

KEY = bytes(range(1, 33))
EPOCH = 1.8e9  # A station's start, in Unix time.
_SCRATCH = tempfile.TemporaryDirectory(prefix="kitegen link ")


@functools.cache
def linked(preset="pumping"):
    """The folder of a build with the link. It is shared, so copy it before changing it."""
    kg.build(preset, Path(_SCRATCH.name, preset), backend="standalone", link=True)
    return Path(_SCRATCH.name, preset)


@functools.cache
def _simulator():
    return Simulator(linked())


def fly(seconds, each_sample, key=None):
    """Pumps. `each_sample(now, frames)` takes what the kite sent, and returns what reaches it."""
    simulator, samples, sent = _simulator(), itertools.count(), []
    link = Link(simulator.library)
    if key:
        link.sign(key, 0)

    def after_step(*step):
        sent[:] = link.exchange(*step, each_sample(next(samples) * 0.01, list(sent)))
        return True

    scenario = changed(load_scenario("pump"), {"duration": seconds})
    return simulator.fly(scenario, after_step=after_step)


class Client:
    """pymavlink with a stock dialect. What it sends collects in `outgoing`."""

    def __init__(self, key=None, timestamp=1, link_id=0):
        self.outgoing = bytearray()
        self.mav = mavlink.MAVLink(SimpleNamespace(write=self.outgoing.extend), 255, 190)
        signing = self.mav.signing
        signing.secret_key, signing.sign_outgoing = key, key is not None
        signing.timestamp, signing.link_id = timestamp, link_id

    def take(self):
        sent = bytes(self.outgoing)
        self.outgoing.clear()
        return sent

    def command(self, command, *parameters, target=(1, 1)):
        self.mav.command_long_send(*target, command, 0, *parameters, *[0] * (7 - len(parameters)))

    def set_mode(self, mode, **target):
        self.command(mavlink.MAV_CMD_DO_SET_MODE, 1, kg.FlightMode(mode).number, **target)

    def set(self, name, value):
        self.mav.param_set_send(1, 1, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32)

    def beat(self):
        self.mav.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0)


class Desk:
    """A controller with its link, and no kite: its readings are `self.readings`."""

    def __init__(self, folder=None, key=None, **settings):
        self.controller, self._settings = kg.load(folder or linked()), settings
        self.readings = {"theta": 0.5, "phi": 0.1, "line_length": 200.0}
        self.client, self.link = Client(key), Link(self.controller._c, **settings)
        if key:
            self.link.sign(key, 0)

    @property
    def order(self):
        return list(kg.FlightMode)[self.controller._state.orders.order]

    def reset_link(self, key):
        """As firmware does that has stored the timestamp."""
        stored, self.link = self.link.timestamp, Link(self.controller._c, **self._settings)
        self.link.sign(key, stored)

    def sample(self, received=b""):
        c = self.controller
        self.output = c.step(**self.readings)
        return self.link.exchange(c._state, c._input, c._output, received)

    def run(self, samples=1, kind=None, received=None):
        """Delivers what the client has sent, or else `received`, and returns the messages."""
        first = self.client.take() if received is None else received
        frames = [x for i in range(samples) for x in self.sample(b"" if i else first)]
        messages = self.client.mav.parse_buffer(b"".join(frames)) or []
        return [message for message in messages if kind in (None, message.get_type())]

    def texts(self, samples=1):
        return [message.text for message in self.run(samples, "STATUSTEXT")]


class Radio:
    """One direction of a serial line. A frame that is lost has still taken its time."""

    def __init__(self, seed, loss=0.1, baud=57_600):
        self._random, self._loss, self._byte_time = random.Random(seed), loss, 10 / baud
        self._under_way, self._free = [], 0.0
        self.now = self.longest_wait = 0.0

    def write(self, frame):
        self._free = max(self._free, self.now) + len(frame) * self._byte_time
        self.longest_wait = max(self.longest_wait, self._free - self.now)
        if self._random.random() >= self._loss:
            heapq.heappush(self._under_way, (self._free, bytes(frame)))

    def read(self):
        arrived = b""
        while self._under_way and self._under_way[0][0] <= self.now:
            arrived += heapq.heappop(self._under_way)[1]
        return arrived


def commanded_by_radio(seconds, key):
    """A station gives order after order. Returns those, its view at the end, and the downlink."""
    up, down, orders = Radio(seed=1), Radio(seed=2), []
    station = Station(up.write, EPOCH, key)
    words = ("park", "hold", "min_height={}", "pump", "release", "max_reel_speed=1.{}")
    texts = (word.format(i % 9) for i, word in enumerate(itertools.cycle(words)))

    def each_sample(now, frames):
        up.now = down.now = now
        for frame in frames:
            down.write(frame)
        is_free = station.view.has_all_parameters and (not orders or orders[-1].outcome)
        is_due = round(now * 100) % 13 == 0  # In every phase of a round.
        if is_free and is_due and now < seconds - 1:
            orders.append(parse_order(next(texts)))
            station.give(orders[-1])
        station.advance(now, down.read())
        return up.read()

    assert len(fly(seconds, each_sample, key).time) == round(100 * seconds)
    return orders, station.view, down
