"""What the ground link does to a controller is in its black box."""

import itertools

from link_support import Client, linked
from pymavlink.dialects.v20 import common as mavlink

from kitegen.sim.link import Link
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator

from support import kitegen_json


def test_orders_from_the_ground_are_recorded_and_replay_exactly(tmp_path):
    simulator, client, samples = Simulator(linked()), Client(), itertools.count(1)
    link, recorded = Link(simulator.library), bytearray()
    orders = {
        100: lambda: client.set("max_force", 1500),
        200: lambda: client.command(mavlink.MAV_CMD_DO_WINCH, 1, mavlink.WINCH_HOLD),
        300: lambda: client.set_mode("park"),
    }

    def after_step(*step):
        orders.get(next(samples), lambda: None)()
        link.exchange(*step, client.take())
        return True

    scenario = changed(load_scenario("pump"), {"duration": 5})
    simulator.fly(scenario, after_step=after_step, black_box=recorded)
    (tmp_path / "flight.box").write_bytes(recorded)
    result = kitegen_json("replay", linked(), tmp_path / "flight.box", "--exact")
    assert (result["exact"], result["steps"]) == (True, 500)
    told = {each["what"]: round(each["time"], 1) for each in result["events"]}
    expected = {"post_parameters(max_force=1500)": 1, "the winch is held": 2, "ordered to park": 3}
    assert told.items() >= expected.items()
