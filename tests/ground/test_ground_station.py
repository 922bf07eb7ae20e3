"""kitegen's own ground station against the link's C, in simulated time."""

import asyncio
import itertools
import json
import math
import random
import resource
from types import SimpleNamespace

import pytest
from link_support import EPOCH, KEY, Client, Desk, commanded_by_radio
from mcap.reader import make_reader
from pymavlink.dialects.v20 import common as mavlink

from kitegen.contract.link import wire_names
from kitegen.errors import InputError
from kitegen.ground import sky
from kitegen.ground.orders import parse_order
from kitegen.ground.recording import Recording
from kitegen.ground.screen import GroundScreen
from kitegen.ground.session import Session
from kitegen.ground.signing import read_key
from kitegen.ground.station import Station


@pytest.mark.parametrize("key", [None, KEY], ids=["unsigned", "signed"])
def test_over_a_lossy_radio_every_order_is_acknowledged_within_a_second(key):
    orders, view, downlink = commanded_by_radio(300, key)
    assert len(orders) > 1000 and all(order.is_accepted for order in orders)
    assert 0.15 < max(order.took for order in orders) < 1  # Some had to be repeated.
    assert downlink.longest_wait < 0.2 and len(view.track) == view.track.maxlen


class Joined:
    def __init__(self, kite_key=None, key=None, baud=0, **options):
        self.desk = Desk(key=kite_key, baud=baud)
        self._sent, self._samples = bytearray(), itertools.count()
        self.station, self.news = Station(self._sent.extend, EPOCH, key, **options), []
        self.station.listeners.append(lambda *news: self.news.append(news))

    def run(self, samples, also=b""):
        for _ in range(samples):
            frames = self.desk.sample(bytes(self._sent))
            self._sent.clear()
            self.station.advance(next(self._samples) * 0.01, also + b"".join(frames))
            also = b""

    def outcome(self, text):
        self.station.give(order := parse_order(text))
        while not order.outcome:
            self.run(1)
        return order.outcome


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        (" Park ", "accepted"),
        ("ELEVATION = 0.7", "accepted"),
        ("elevation=7", "refused: out of bounds"),
        ("min_force=1e6", "refused: clashes with another"),
        ("elevaton=0.7", "unknown parameter 'elevaton'; did you mean 'elevation'?"),
    ],
)
def test_an_order_gets_its_outcome(text, outcome):
    assert Joined().outcome(text) == outcome


@pytest.mark.parametrize(
    "text", ["prak", "=1", "a b=1", "gain=", "gain=nan", "gain=1e39", "gain=1,5"]
)
def test_a_mistyped_order_is_not_sent(text):
    with pytest.raises(InputError):
        parse_order(text)


@pytest.mark.parametrize(
    ("kite_key", "key", "cause"),
    [(KEY, None, "give its --key"), (KEY, KEY[::-1], "another key"), (None, KEY, "are not signed")],
)
def test_a_mismatch_of_keys_is_named(kite_key, key, cause):
    assert cause in Joined(kite_key, key, timeout=0.5).outcome("park")


def test_a_later_order_ends_the_repeats_of_an_earlier_one():
    joined = Joined()
    joined.station.give(earlier := parse_order("figure"))
    assert joined.outcome("park") == "accepted" and earlier.outcome.startswith("replaced")
    joined.run(30)
    assert joined.desk.order == "park"


def test_it_keeps_to_the_kite_that_it_is_given():
    assert Joined(system=2, timeout=0.3).outcome("park") == "not sent: no kite was heard"


@pytest.mark.parametrize(("baud", "rounds"), [(4800, 8), (57_600, 150)])
def test_the_lists_of_parameters_leave_room_for_the_telemetry(baud, rounds):
    joined = Joined(KEY, KEY, baud)
    joined.run(2000)
    joined.news.clear()
    joined.desk.controller.set_parameters(max_force=1500)
    joined.run(4000 if baud > 9600 else 9000)
    assert sum(topic == "/flight" for topic, _ in joined.news) > rounds
    assert joined.station.view.parameters["max_force"] == 1500


def as_the_kite(key=None, timestamp=1, state=mavlink.MAV_STATE_ACTIVE):
    kite = Client(key, timestamp)
    kite.mav.srcSystem = kite.mav.srcComponent = 1
    kite.mav.heartbeat_send(mavlink.MAV_TYPE_KITE, 0, 1, 1, state)
    return kite


@pytest.mark.parametrize("state", ["ACTIVE", "BOOT", "CRITICAL", "EMERGENCY"])
def test_a_heartbeat_that_tells_of_a_fault_is_believed_before_any_status_comes(state):
    station = Station(lambda _: None, EPOCH)
    station.advance(0, as_the_kite(state=getattr(mavlink, f"MAV_STATE_{state}")).take())
    assert station.view.ok == (state == "ACTIVE")


@pytest.mark.parametrize("lost", [b"status", b"more"])
def test_a_round_whose_status_was_lost_is_recorded_without_one(lost):
    station, kite, rows = Station(lambda _: None, EPOCH), as_the_kite(), []
    station.listeners.append(lambda _, row: rows.append(row))
    for left_out in (None, lost, None):
        kite.mav.named_value_float_send(0, b"theta", 0.5)
        for word in (b"status", b"more"):
            if word != left_out:
                kite.mav.named_value_int_send(0, word, 0)
    station.advance(0, kite.take())
    assert [(row.get("status"), row.get("ok")) for row in rows] == [
        (0, True),
        (None, None),
        (0, True),
    ]


def test_a_late_acknowledgement_does_not_pass_for_the_next_orders():
    station, kite = Station(lambda _: None, EPOCH), as_the_kite()
    station.give(order := parse_order("park"))
    station.advance(0, kite.take())
    for choice in (1, 2):
        kite.mav.command_ack_send(mavlink.MAV_CMD_DO_SET_MODE, 0, 0, choice, 255, 190)
        station.advance(0.01, kite.take())
        assert order.is_accepted == (choice == 2)


@pytest.mark.parametrize("others", [[], ["weight_of_the_side_force"]])
def test_a_long_name_is_found_without_the_spec(others):
    station, kite = Station(lambda _: None, EPOCH), as_the_kite()
    short, *_ = wire_names(["weight_of_the_side_error", *others], 16).values()
    kite.mav.param_value_send(short.encode(), 1.0, 9, 1, 0)
    station.advance(0, kite.take())
    assert station.view.wire_name("weight_of_the_side_error") == short


def test_a_forged_frame_does_not_deafen_the_station():
    joined = Joined(KEY, KEY)
    joined.run(50)
    joined.run(1, also=as_the_kite(KEY[::-1], 2**47).take())
    assert joined.outcome("park") == "accepted"


def test_no_payload_upsets_the_station_its_recording_or_its_sky(tmp_path):
    station, kite, chance = Station(lambda _: None, EPOCH), as_the_kite(), random.Random(1)
    recording = Recording(tmp_path / "flight.mcap")
    station.listeners.append(lambda *news: recording.add(EPOCH, *news))
    kinds = [mavlink.mavlink_map[number] for number in (0, 22, 77, 148, 251, 252, 253)]
    for count in range(3000):
        kind = chance.choice(kinds)
        payload = chance.randbytes(kind.unpacker.size)
        if "NAMED" in kind.msgname and count % 4:
            name = chance.choice((b"theta", b"phi", b"heading", b"status", b"more"))
            payload = payload[:8] + name.ljust(10, b"\0")
        frame = mavlink.MAVLink_message(kind.id, kind.msgname)._pack(
            kite.mav, kind.crc_extra, payload
        )
        station.advance(0.01 * count, kite.take() + frame + chance.randbytes(count % 2))
    recording.close()
    view = station.view
    assert len(view.track) > 20 and len(sky.draw(view.track, view.values["heading"], 20, 5)) == 5
    assert all(name.isprintable() for name in (*view.values, *view.parameters))


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_key_is_read_as_editors_and_sha256sum_write_it(tmp_path, encoding):
    (tmp_path / "key").write_text(f"{KEY.hex().upper()}  -\r\n", encoding)
    assert read_key(tmp_path / "key") == KEY


@pytest.mark.parametrize(
    "content", [b"", b"secret", b"ab" * 31, b"ab" * 33, b"0" * 64, b"\xff" * 32]
)
def test_a_bad_key_is_refused_and_not_shown(tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    with pytest.raises(InputError) as refusal:
        read_key(tmp_path / "key")
    assert "secret" not in str(refusal.value).replace(str(tmp_path), "")


def test_a_recording_is_whole_after_every_flush(tmp_path):
    joined, recording = Joined(), Recording(tmp_path / "flight.mcap")
    joined.desk.readings["phi"] = math.nan
    joined.station.listeners.append(lambda *news: recording.add(EPOCH + joined.station.now, *news))
    for _ in range(4):
        joined.outcome("park")
        joined.run(40)
        recording.flush()
        with (tmp_path / "flight.mcap").open("rb") as file:
            reader = make_reader(file, validate_crcs=True)
            summary, read = reader.get_summary(), list(reader.iter_messages(log_time_order=False))
        assert [channel.topic for _, channel, _ in read] == [topic for topic, _ in joined.news]
        assert summary.statistics.message_count == len(read)
        assert {c.topic for c in summary.channels.values()} == {topic for topic, _ in joined.news}
    for schema, _, message in read:
        fields = json.loads(message.data, parse_constant=pytest.fail)
        assert set(fields) <= set(json.loads(schema.data)["properties"])
    row = json.loads(next(m for _, channel, m in read if channel.topic == "/flight").data)
    assert (row["theta"], row["line_length"], row["ok"], "phi" in row) == (0.5, 200, False, False)
    recording.close()
    with pytest.raises(InputError, match="exists"):
        Recording(tmp_path / "flight.mcap")


@pytest.mark.parametrize("room", [0, 30, 3000])
def test_a_full_disk_leaves_the_recording_whole_and_the_station_working(tmp_path, room):
    file, kite = tmp_path / "flight.mcap", as_the_kite()
    session = Session(SimpleNamespace(name="here", read=kite.take), Station(len, EPOCH))
    session.recording = Recording(file)
    session.recording.add(EPOCH, "/log", {"severity": 2, "text": "kept"})
    session.recording.flush()
    whole, limits = file.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    for index in range(100):
        kite.mav.named_value_float_send(0, b"lost%d" % index, 0.5)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole) + room, limits[1]))
    try:
        session.poll()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    session.poll()
    assert session.has_failed_to_record and session.station.view.values["lost99"] == 0.5
    assert file.read_bytes() == whole


def test_the_sky_shows_the_track_across_the_seam_of_the_azimuth():
    rows = sky.draw([(0.0, math.pi - 0.7), (math.pi / 2, 0.7 - math.pi)], math.pi / 2, 20, 5)
    assert rows[0].index("→") == 14 and len(rows[-1]) - len(rows[-1].lstrip()) == 5
    assert all(row.strip() for row in rows)


def test_the_screen_shows_the_flight_takes_orders_and_keeps_text_as_text():
    desk, sent, kite = Desk(), bytearray(), as_the_kite()
    kite.mav.statustext_send(2, b"[bold]x[/] [/oops] \x1b[2J")
    kite.mav.named_value_float_send(0, b"[/oops]", 1.5)
    for severity, status in 2 * [(6, b"SOFTENED"), (3, b"SOLVER_FAILED")]:
        kite.mav.statustext_send(severity, status)

    def read():
        received = bytes(sent)
        sent.clear()
        return kite.take() + b"".join(desk.sample(received))

    session = Session(
        SimpleNamespace(name="here", read=read), Station(sent.extend, EPOCH, timeout=1e6)
    )
    screen = GroundScreen(session)

    async def use():
        async with screen.run_test(size=(100, 50)) as pilot:
            for text in ("[/prak]", "park"):
                screen.query_one("Input").value = text
                await pilot.press("enter")
            for _ in range(60):
                session.poll()
            screen.redraw()
            await pilot.pause()
            return screen.export_screenshot().replace("&#160;", " ")

    shown = asyncio.run(use())
    assert desk.order == "park" and "\x1b" not in shown
    assert [shown.count(x) for x in ("SOFTENED", "SOLVER_FAILED", "park: accepted")] == [1, 2, 2]
    for words in (
        "[bold]x[/] [/oops] ?[2J",
        "park: accepted",
        "unknown order",
        "line_length",
        "gain",
    ):
        assert words in shown
