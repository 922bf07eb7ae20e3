"""`simulate --link` and `ground`, over loopback and a pseudo-terminal."""

import contextlib
import json
import os
import pty
import re
import select
import signal
import socket
import subprocess
import sys
import time

import pytest
from link_support import KEY, linked
from mcap.reader import make_reader

from kitegen.errors import InputError
from kitegen.ground.transport import opened

from support import kitegen, kitegen_json, run

PATIENCE = 120  # s. It only ends a test that would hang.


@contextlib.contextmanager
def started(*arguments):
    command = [sys.executable, "-m", "kitegen", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def rehearsal(*options):
    """The simulator, and the address at which to call it."""
    with started("simulate", linked(), "--link", "udpin:127.0.0.1:0", *options) as process:
        line = process.stderr.readline()
        port = re.search(r"udpin:127\.0\.0\.1:(\d+)", line)
        assert port, line
        yield process, f"udpout:127.0.0.1:{port[1]}"


def eventually(find):
    end = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < end
        time.sleep(0.02)
    return found


def test_plain_pymavlink_sets_parameters_and_parks_the_kite_and_the_box_has_it(tmp_path):
    client = """if True:
        import sys
        from pymavlink import mavparm, mavutil
        kite = mavutil.mavlink_connection(sys.argv[1], dialect="common")
        def wait(kind, condition=None):
            return kite.recv_match(type=kind, condition=condition, blocking=True, timeout=120)
        kite.mav.heartbeat_send(6, 8, 0, 0, 0)
        wait("HEARTBEAT")
        kite.param_fetch_all()
        while wait("PARAM_VALUE").param_count > len(kite.params):
            pass
        assert mavparm.MAVParmDict().mavset(kite, "min_height", 12.5, retries=100)
        kite.set_mode(2)
        assert wait("COMMAND_ACK").result == 0
        assert wait("HEARTBEAT", "HEARTBEAT.custom_mode == 2")
        print(*kite.params)
    """
    with rehearsal("--json", "--black-box", tmp_path / "box") as (simulator, address):
        listed = run(sys.executable, "-c", client, address, timeout=3 * PATIENCE).split()
        simulator.send_signal(signal.SIGINT)
        flown = json.loads(simulator.communicate(timeout=PATIENCE)[0])
    assert listed == list(flown["parameters"]) and flown["parameters"]["min_height"] == 12.5
    again = kitegen_json("replay", linked(), tmp_path / "box", "--exact")
    told = {event["what"] for event in again["events"]}
    assert again["exact"] and told >= {"post_parameters(min_height=12.5)", "ordered to park"}


def test_a_script_commands_a_signed_flight_and_a_killed_recording_is_whole(tmp_path):
    key, file = tmp_path / "key", tmp_path / "flight.mcap"
    key.write_text(KEY.hex())
    with rehearsal("--key", key) as (_, address):
        ground = ("ground", address, "--key", key, "--timeout", PATIENCE)
        orders = ("--set", "elevation=0.7", "--winch", "hold", "--mode", "figure")
        done = kitegen_json(*ground, *orders)["orders"]
        assert [x["order"] for x in done if x["accepted"]] == ["hold", "elevation=0.7", "figure"]

        orders = ("--winch", "release", "--set", "elevation=7", "--mode", "park")
        assert kitegen(*ground, *orders, status=1).stdout.splitlines() == [
            "park: accepted",
            "elevation=7: refused: out of bounds",
            "release: not sent, since an earlier one failed",
        ]
        kitegen("ground", address, "--winch", "release", "--timeout", 0.3, status=1)  # No key.

        with started(*ground, "--record", file) as recorder:
            eventually(lambda: file.exists() and b'"theta":0' in file.read_bytes())
            recorder.kill()
        now = kitegen_json(*ground)
    assert "WINCH_HELD" in now["status"] and now["parameters"]["elevation"] == 0.7
    assert now["values"]["reel_speed"] == 0
    with file.open("rb") as stream:
        reader = make_reader(stream)
        assert reader.get_summary().statistics.message_count == len(list(reader.iter_messages()))
    assert KEY not in file.read_bytes() and KEY.hex().encode() not in file.read_bytes()


def test_silence_is_a_failure():
    said = kitegen("ground", "udpin:127.0.0.1:0", "--mode", "park", "--timeout", 0.1, status=1)
    assert "park: not sent" in said.stdout and "No kite was heard" in said.stdout


@pytest.mark.parametrize(("listen", "call"), [("udpin", "udpout"), ("tcpin", "tcp")])
def test_bytes_go_both_ways_and_a_second_caller_is_served(listen, call):
    with opened(f"{listen}:127.0.0.1:0") as kite:
        for _ in range(2):
            with opened(kite.name.replace(listen, call)) as ground:
                ground.write(b"up")
                assert eventually(kite.read) == b"up"
                kite.write(b"down")
                assert eventually(ground.read) == b"down"
        with pytest.raises(InputError, match="in use"), opened(kite.name):
            pass


def test_a_tcp_caller_calls_again_once_the_listener_is_back():
    with contextlib.ExitStack() as first:
        kite = first.enter_context(opened("tcpin:127.0.0.1:0"))
        with opened(kite.name.replace("tcpin", "tcp")) as ground:
            first.close()
            for _ in range(3):  # Nobody listens.
                assert ground.read() == b""
                ground.write(b"lost")
            with opened(kite.name) as again:

                def heard():
                    again.read()
                    again.write(b"down")
                    return ground.read()

                assert eventually(heard).startswith(b"down")
                ground.write(b"up")
                assert eventually(again.read) == b"up"


def test_a_caller_hears_only_the_one_that_it_calls():
    with socket.socket(type=socket.SOCK_DGRAM) as kite, socket.socket(type=kite.type) as stranger:
        for each in (kite, stranger):
            each.bind(("127.0.0.1", 0))
        with opened(f"udpout:127.0.0.1:{kite.getsockname()[1]}") as ground:
            ground.write(b"up")
            _, place = kite.recvfrom(9)
            stranger.sendto(b"forged", place)
            kite.sendto(b"down", place)
            assert eventually(ground.read) == b"down"


def test_a_serial_port_carries_every_byte_and_may_go_away():
    ours, theirs = pty.openpty()
    everything = bytes(range(256))
    with opened(f"{os.ttyname(theirs)},57600") as port:
        assert port.baud == 57_600
        os.write(ours, everything)
        assert eventually(port.read) == everything
        port.write(everything)
        assert select.select([ours], [], [], PATIENCE)[0] and os.read(ours, 999) == everything
        os.close(ours)
        assert port.read() == b""
        port.write(b"lost")
    os.close(theirs)


@pytest.mark.parametrize(
    "address",
    ["", "udpin::14550", "udpin:14550", ":14550", "udpin:127.0.0.1", "udpin:127.0.0.1:70000"],
)
def test_an_address_has_to_name_its_host_and_its_port(address):
    assert "is no address" in kitegen("ground", address, status=2).stderr


def test_a_file_is_no_serial_port(tmp_path):
    (tmp_path / "flight.tlog").write_text("kept")
    for name, cause in (("flight.tlog", "cannot be opened"), ("port,fast", "no baud rate")):
        assert cause in kitegen("ground", tmp_path / name, status=2).stderr
    assert (tmp_path / "flight.tlog").read_text() == "kept"
