"""The link's C, as plain pymavlink sees it."""

import math
import re
from itertools import islice

import numpy as np
import pytest
from link_support import KEY, Client, Desk, fly, linked
from pymavlink.dialects.v10 import common as mavlink_1
from pymavlink.dialects.v20 import common as mavlink

import kitegen as kg
from kitegen.contract.link import candidates, wire_names

SET_MODE, WINCH = mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_CMD_DO_WINCH
ACCEPTED, DENIED = mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_DENIED
UNSUPPORTED = mavlink.MAV_RESULT_UNSUPPORTED


def results(desk, **options):
    return [ack.result for ack in desk.run(kind="COMMAND_ACK", **options)]


def test_the_telemetry_shows_the_flight_and_an_order_parks_the_kite():
    client, heard = Client(), []

    def each_sample(now, frames):
        heard.extend(client.mav.parse_buffer(b"".join(frames)) or ())
        if round(now, 2) == 20:
            client.set_mode("park")
        return client.take()

    flight = fly(45, each_sample)
    of = {
        kind: [m for m in heard if m.get_type() == kind] for kind in {m.get_type() for m in heard}
    }
    assert flight.signals["mode"][-1] == kg.FlightMode.PARK.number
    assert flight.signals["theta"][-1] > flight.signals["theta"][2000] + 0.3
    assert [m.get_seq() for m in heard] == [i % 256 for i in range(len(heard))]
    assert 45 <= len(of["HEARTBEAT"]) < 55 and {m.type for m in of["HEARTBEAT"]} == {17}
    assert list(dict.fromkeys(m.custom_mode for m in of["HEARTBEAT"])) == [0, 1, 2]
    assert {"mode figure", "mode park"} <= {m.text for m in of["STATUSTEXT"]}

    def then(name, milliseconds):
        return flight.signals[name][milliseconds // 10 - 1]

    columns = {"theta": "measured_theta", "steering": "steering", "reel_speed": "reel_command"}
    for name, column in columns.items():
        values = [m for m in of["NAMED_VALUE_FLOAT"] if m.name == name]
        assert len(values) == 4 * 45
        assert [m.value for m in values] == [
            np.float32(then(column, m.time_boot_ms)) for m in values
        ]
    place, winch = of["LOCAL_POSITION_NED"][40], of["WINCH_STATUS"][40]
    theta, phi, length = (
        then(f"measured_{name}", place.time_boot_ms) for name in ("theta", "phi", "line_length")
    )
    assert math.hypot(place.x, place.y, place.z) == pytest.approx(length, rel=1e-6)
    assert (math.asin(-place.z / length), math.atan2(place.y, place.x)) == pytest.approx(
        (theta, phi)
    )
    assert winch.tension * 9.80665 == pytest.approx(then("tension", winch.time_usec // 1000), 0.2)
    assert winch.status == mavlink.MAV_WINCH_STATUS_HEALTHY | mavlink.MAV_WINCH_STATUS_MOVING


@pytest.mark.parametrize("preset", ["pumping", "paper"])
def test_parameters_are_listed_read_and_set(preset):
    desk = Desk(linked(preset))
    desk.controller.reset(adapt=False)
    desk.client.mav.param_request_list_send(0, 0)
    listed, defaults = desk.run(50, "PARAM_VALUE"), desk.controller.problem.defaults
    assert {m.param_id: m.param_value for m in listed} == pytest.approx(defaults)
    assert [(m.param_index, m.param_count) for m in listed] == [
        (index, len(defaults)) for index in range(len(defaults))
    ]
    desk.client.mav.param_request_read_send(1, 1, b"", 1)
    desk.client.mav.param_request_read_send(1, 1, b"delay", -1)
    assert [m.param_id for m in desk.run(30, "PARAM_VALUE")] == [listed[1].param_id, "delay"]

    # All in one sample, one in MAVProxy's capitals, and one at a bound that a float exceeds.
    upper = next(p.upper for p in desk.controller.problem.parameters if p.name == "alpha_G")
    for name, value in (("gain", -1.5), ("ALPHA_L", 0.25), ("alpha_G", upper)):
        desk.client.set(name, value)
    expected = {"gain": -1.5, "alpha_L": 0.25, "alpha_G": upper}
    assert {m.param_id: m.param_value for m in desk.run(1, "PARAM_VALUE")} == pytest.approx(
        expected
    )
    desk.run()
    assert desk.controller.parameters == defaults | expected


def test_a_parameter_waits_while_the_mailbox_is_full():
    desk = Desk()
    desk.run()
    controller = desk.controller
    assert controller.post_parameters(min_height=20.0)
    desk.client.set("elevation", 0.75)
    desk.link.exchange(controller._state, controller._input, controller._output, desk.client.take())
    desk.run(2)
    assert (controller.parameters["min_height"], controller.parameters["elevation"]) == (20, 0.75)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        *(("elevation", value, "out of bounds") for value in (-0.01, 9, math.nan, math.inf)),
        ("gain", 0, "out of bounds"),
        ("gain", -1000, "out of bounds"),
        ("shortest_line", 4000, "clashes with another"),
    ],
)
def test_a_bad_value_is_refused_and_the_old_one_sent_back(name, value, cause):
    desk = Desk()
    desk.controller.reset(adapt=False)
    before = desk.controller.parameters
    desk.client.set(name, value)
    text, echo, *_ = desk.run(3)
    assert text.text == f"{name} refused: {cause}"
    assert (echo.param_id, echo.param_value) == (name, np.float32(before[name]))
    assert desk.controller.parameters == before


def test_a_parameter_is_judged_with_those_that_are_still_on_their_way():
    desk = Desk()
    for name, value in (("longest_line", 900), ("shortest_line", 800), ("longest_line", 700)):
        desk.client.set(name, value)
    assert "longest_line refused: clashes with another" in desk.texts(3)
    assert [desk.controller.parameters[f"{x}_line"] for x in ("shortest", "longest")] == [800, 900]


@pytest.mark.parametrize("ask", [(b"elevatio", -1), (b"elevations", -1), (b"", 999), (b"", -2)])
def test_an_unknown_parameter_is_named_as_such(ask):
    desk = Desk()
    desk.client.mav.param_request_read_send(1, 1, *ask)
    heard = desk.run(30)
    assert "no such parameter" in [m.text for m in heard if m.get_type() == "STATUSTEXT"]
    assert "PARAM_VALUE" not in {m.get_type() for m in heard}


def test_names_fit_and_differ_and_can_be_found_from_the_full_name():
    names = ["exactly_16_chars", "case", "CASE", *(f"a_very_long_name_{i}" for i in range(300))]
    short = wire_names(names, 16)
    assert short["exactly_16_chars"] == "exactly_16_chars" and max(map(len, short.values())) == 16
    listed = {name.lower() for name in short.values()}
    assert len(listed) == len(names)
    assert any(short[x] not in islice(candidates(x, 16), 2) for x in names[3:])  # Hashes did clash.
    for name in names:
        assert next(x for x in candidates(name, 16) if x.lower() in listed) == short[name]
    assert re.fullmatch(r"force~\w{3}", wire_names(["force"], 10, ["force"])["force"])


def test_each_form_of_a_mode_order_is_obeyed_and_acknowledged():
    desk = Desk()
    mav, old = desk.client.mav, mavlink_1.MAVLink(desk.client.mav.file, 255, 190)
    forms = (
        lambda mode: mav.command_long_send(0, 0, SET_MODE, 0, 129, mode, 0, 0, 0, 0, 0),
        lambda mode: mav.command_int_send(1, 1, 0, SET_MODE, 0, 0, 1, mode, 0, 0, 0, 0, 0),
        lambda mode: mav.set_mode_send(1, 1, mode),
        lambda mode: old.command_long_send(1, 1, SET_MODE, 0, 1, mode, 0, 0, 0, 0, 0),
    )
    for send in forms:
        for mode in map(kg.FlightMode, ("park", "figure", "pump")):
            send(mode.number)
            (ack,) = desk.run(kind="COMMAND_ACK")
            assert (ack.command, ack.result, ack.result_param2) == (SET_MODE, ACCEPTED, mode.number)
            assert (ack.target_system, ack.target_component, desk.order) == (255, 190, mode)


@pytest.mark.parametrize(
    ("command", "result"),
    [
        *(((SET_MODE, 1, mode), DENIED) for mode in (0, 3, 2.5, -2, 258, 1e30, math.nan)),
        ((SET_MODE, 0, 2), DENIED),
        ((SET_MODE, math.nan, 2), DENIED),
        ((WINCH, 1, mavlink.WINCH_RELAXED), DENIED),
        ((WINCH, 1, mavlink.WINCH_RATE_CONTROL, 0, 2.0), DENIED),
        ((WINCH, 2, mavlink.WINCH_HOLD), DENIED),
        ((mavlink.MAV_CMD_REQUEST_MESSAGE, 33), DENIED),
        ((mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0), UNSUPPORTED),
        ((65_000,), UNSUPPORTED),
    ],
)
def test_other_commands_are_answered_and_change_nothing(command, result):
    desk, twin = Desk(), Desk()
    desk.client.command(*command)
    assert results(desk) == [result]
    twin.run()
    assert desk.controller._memory[:] == twin.controller._memory[:]


def test_the_papers_scheme_refuses_what_it_lacks():
    desk = Desk(linked("paper"))
    desk.client.set_mode("figure")
    desk.client.set_mode("park")
    desk.client.command(WINCH, 1, mavlink.WINCH_HOLD)
    assert results(desk) == [ACCEPTED, DENIED, UNSUPPORTED]


@pytest.mark.parametrize("hold", [(mavlink.WINCH_HOLD,), (mavlink.WINCH_RATE_CONTROL, 0, 0)])
def test_the_winch_is_held_and_released(hold):
    desk = Desk()
    desk.readings["tether_force"] = 500.0  # Without one, the controller holds the drum itself.
    for order, is_held in ((hold, True), ((mavlink.WINCH_RATE_CONTROL, 0, math.nan), False)):
        desk.client.command(WINCH, 1, *order)
        assert results(desk, samples=2) == [ACCEPTED]
        assert (kg.Status.WINCH_HELD in desk.output.status) == is_held


def test_an_order_for_somebody_else_is_left_alone():
    desk = Desk(system_id=7, component_id=25)
    for target in ((1, 25), (7, 1)):
        desk.client.set_mode("park", target=target)
    assert results(desk) == [] and desk.order == "pump"
    desk.client.set_mode("park", target=(7, 25))
    (ack,) = desk.run(kind="COMMAND_ACK")
    assert (ack.get_srcSystem(), ack.get_srcComponent(), desk.order) == (7, 25, "park")


def test_a_ground_stations_first_questions_are_answered():
    desk = Desk()
    desk.client.command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
    desk.client.mav.mission_request_list_send(1, 1, 2)
    heard = {message.get_type(): message for message in desk.run(20)}
    version, missions = heard["AUTOPILOT_VERSION"], heard["MISSION_COUNT"]
    assert (
        int.from_bytes(bytes(version.flight_custom_version), "little") == desk.controller.build_id
    )
    assert version.middleware_sw_version == 1
    assert (missions.count, missions.mission_type, missions.target_system) == (0, 2, 255)


def test_an_order_gets_through_noise_and_in_any_pieces():
    desk = Desk()
    desk.client.set_mode("park")
    order = desk.client.take()
    desk.run(received=order[:-1] + bytes([order[-1] ^ 1]))
    desk.run(30, received=order[:15])  # The rest of it is lost.
    assert desk.order == "pump"
    desk.run(received=b"\xfd\xff\x00")  # A damaged length swallows nothing.
    for byte in order:
        desk.run(received=bytes([byte]))
    assert desk.order == "park"
    assert desk.run(100, "SYS_STATUS")[0].errors_comm == 1


def test_a_fault_of_one_step_is_told_once_and_then_cleared():
    client, heard = Client(), []
    desk = Desk(linked("paper"))
    for sample in range(450):  # A kite on its path, so that nothing else is wrong.
        path = desk.controller.path
        theta, phi = path.states[sample % len(path.headings), :2]
        theta = math.nan if sample in (110, 112, 150) else theta
        heading = path.headings[sample % len(path.headings)]
        desk.readings = {"theta": theta, "phi": phi, "line_length": 90.0, "heading": heading}
        heard += client.mav.parse_buffer(b"".join(desk.sample())) or []
    texts = [(m.text, m.severity) for m in heard if "BAD_MEASUREMENT" in getattr(m, "text", "")]
    assert texts == [("BAD_MEASUREMENT", 3), ("BAD_MEASUREMENT cleared", 5)]
    words = [m.value for m in heard if m.get_type() == "NAMED_VALUE_INT" and m.name == "status"]
    assert sum(kg.Status.BAD_MEASUREMENT in kg.Status(word) for word in words) == 2
    states = [m.system_status for m in heard if m.get_type() == "HEARTBEAT"]
    assert states[0] == mavlink.MAV_STATE_ACTIVE and mavlink.MAV_STATE_CRITICAL in states


def test_a_lasting_fault_of_the_second_word_is_told_again():
    desk = Desk()
    desk.readings["line_length"] = math.nan
    texts = desk.texts(1100)
    assert texts.count("LINE_LENGTH_LOST") == 3 and "FAULT_IN_MORE" not in texts


@pytest.mark.parametrize("parks", [False, True])
def test_a_lost_link_changes_nothing_unless_it_is_to_park(parks):
    desk = Desk(parks_when_lost=parks, timeout_ms=1500)
    for _ in range(3):
        desk.client.beat()
        assert "ground link lost" not in desk.texts(100)
    desk.client.mav.heartbeat_send(mavlink.MAV_TYPE_KITE, 0, 0, 0, 0)  # That is no ground station.
    assert desk.order == "pump" and "ground link lost" in desk.texts(70)
    desk.client.beat()
    assert "ground link found" in desk.texts(20)
    assert desk.order == ("park" if parks else "pump")


def test_with_signing_an_unsigned_or_wrongly_signed_order_does_nothing():
    desk = Desk(key=KEY)
    desk.controller.reset(adapt=False)
    before, old = desk.controller.parameters, Client()
    old.mav = mavlink_1.MAVLink(old.mav.file, 255, 190)
    for stranger in (Client(), Client(bytes(32), 10**9), old):
        stranger.set_mode("park")
        stranger.command(WINCH, 1, mavlink.WINCH_HOLD)
        stranger.set("elevation", 0.9)
        heard = desk.run(101, received=stranger.take())
        assert not {"COMMAND_ACK", "PARAM_VALUE"} & {m.get_type() for m in heard}
        assert "ignored an unsigned or repeated message" in [getattr(m, "text", "") for m in heard]
    assert desk.order == "pump" and desk.controller.parameters == before
    assert desk.controller._state.pumping.order.given == 0 and desk.link.timestamp < 10**6
    assert desk.client.mav.signing.goodsig_count == desk.client.mav.total_packets_received
    desk.client.set_mode("park")
    assert results(desk) == [ACCEPTED] and desk.order == "park"


@pytest.mark.parametrize("meanwhile", ["nothing", "a reset", "a clock set back", "many senders"])
def test_a_repeated_order_does_nothing(meanwhile):
    desk = Desk(key=KEY)
    desk.client.set_mode("park")
    recorded = desk.client.take()
    assert results(desk, received=recorded) == [ACCEPTED]
    desk.controller.set_mode("figure")
    if meanwhile == "a reset":
        desk.reset_link(KEY)
    elif meanwhile == "a clock set back":
        desk.link.sign(KEY, 0)
    elif meanwhile == "many senders":  # More than MAVLink's table holds.
        for link_id in range(1, 20):
            other = Client(KEY, desk.link.timestamp, link_id)
            other.beat()
            desk.run(received=other.take())
    assert results(desk, samples=30, received=recorded) == [] and desk.order == "figure"
    desk.client.set_mode("park")
    assert results(desk) == [ACCEPTED] and desk.order == "park"


@pytest.mark.parametrize("stored", [2**48 - 1, 2**48, 2**64 - 1])
def test_memory_that_never_held_a_timestamp_does_not_lock_the_ground_out(stored):
    desk = Desk()
    desk.client = Client(KEY)
    desk.link.sign(KEY, stored)
    desk.client.set_mode("park")
    assert results(desk) == [ACCEPTED]


@pytest.mark.parametrize("baud", [2400, 57_600])
def test_it_fills_at_most_half_of_the_line_and_answers_at_once(baud):
    desk, size = Desk(key=KEY, baud=baud), 0
    for _ in range(1000):
        desk.client.mav.param_request_list_send(1, 1)
        size += sum(map(len, desk.sample(desk.client.take())))
    assert 0.45 < size / baud < 0.55  # Ten seconds, at ten bits a byte.
    desk.client.set_mode("park")
    assert desk.run()[0].get_type() == "COMMAND_ACK"
