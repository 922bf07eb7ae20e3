"""The example firmware with the simulator in its loop, under QEMU and on a serial port."""

import contextlib
import functools
import json
import os
import select
import subprocess
import threading
import tty

import numpy as np
import pytest

from kitegen.contract import packing
from kitegen.contract.loop import Message, Slip
from kitegen.sim import board as boards
from kitegen.sim.board import Board
from kitegen.sim.board_line import BoardError, Line
from kitegen.sim.loader import changed, load_scenario
from kitegen.sim.simulator import Simulator
from kitegen.targets import emulator
from kitegen.targets.catalog import CROSS_TARGETS

from cross_support import copy_of, cross_built
from support import edit, kitegen, kitegen_json, run, tool

ORDERS = [
    {"time": 1.0, "parameters": {"max_force": 1500.0}},
    {"time": 3.0, "winch": False},
    {"time": 5.0, "mode": "park"},
]


@functools.cache
def simulator_of(preset):
    return Simulator(cross_built("cortex-m4f", preset))


def both_flights(preset, scenario):
    simulator = simulator_of(preset)
    with Board.emulated(simulator.folder) as board:
        return simulator.fly(scenario, board=board), simulator.fly(scenario), board


def assert_alike(there, here):
    """Only rounding differs, since the target fuses multiplications and additions."""
    assert len(there.time) == len(here.time) and not there.crashed
    for name in ("theta", "phi", "reel_command", "path_distance"):
        assert there.signals[name] == pytest.approx(here.signals[name], abs=1e-3), name
    # Rounding may tip one of the solver's decisions, which moves the steering for a few steps.
    assert np.median(abs(there.signals["steering"] - here.signals["steering"])) < 1e-4
    for name, values in here.parameters.items():
        assert there.parameters[name] == pytest.approx(values, rel=1e-2, abs=1e-3), name
    assert list(there.plans) == list(here.plans) != []
    assert np.stack([*there.plans.values()]) == pytest.approx(
        np.stack([*here.plans.values()]), abs=1e-2
    )
    assert list(there.paths)[:2] == list(here.paths)[:2]
    assert there.paths[0].states == pytest.approx(here.paths[0].states, abs=1e-4)


def test_pumping_flies_on_a_cortex_m4f_and_takes_every_order():
    changes = {"duration": 8.0, "orders": ORDERS, "controller.parameters.min_force": 70.0}
    there, here, board = both_flights("pumping", changed(load_scenario("pump"), changes))
    assert_alike(there, here)
    assert there.parameters["min_force"][0] == 70
    assert there.parameters["max_force"][[99, 100]].tolist() == [2000, 1500]
    assert there.signals["reel_command"][299] > 0.1 and there.signals["reel_command"][499] == 0
    assert there.signals["mode"][-1] == here.signals["mode"][-1] != there.signals["mode"][499]
    assert len(board.step_ticks) == 800 and min(board.step_ticks) > 1000


def test_the_papers_scheme_flies_there_too():
    assert_alike(*both_flights("paper", changed(load_scenario("steady"), {"duration": 2.0}))[:2])


@pytest.mark.parametrize("target", [name for name in CROSS_TARGETS if name != "cortex-m4f"])
def test_each_targets_uart_carries_calls(target):
    with Board.emulated(cross_built(target)) as board:
        assert board.ask(Message.INIT)[:4] == bytes(4)
        # Every value of a byte gets there, whatever it means to the framing or to QEMU.
        for byte in range(256):
            is_taken = board.ask(Message.SET_MODE, bytes([byte]))[:4] == bytes(4)
            assert is_taken == (byte == 1)


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    """As a user links it for a board."""
    folder = copy_of("cortex-m4f", tmp_path_factory.mktemp("loop")) / "firmware"
    run(tool("make"), "in_the_loop.elf", "CPPFLAGS=-DPAPER_LOOP_BLACK_BOX", cwd=folder)
    return folder / "in_the_loop.elf"


@contextlib.contextmanager
def terminal():
    """A pseudo-terminal: the board's end, and the name of the desk's."""
    far, near = os.openpty()
    tty.setraw(near)
    try:
        yield far, os.ttyname(near)
    finally:
        os.close(far)
        os.close(near)


@contextlib.contextmanager
def serial_board(firmware):
    command = emulator.wired_command(CROSS_TARGETS["cortex-m4f"], firmware)
    with terminal() as (far, port), subprocess.Popen(command, stdin=far, stdout=far) as qemu:
        try:
            yield port
        finally:
            qemu.kill()


def test_a_board_on_a_serial_port_flies_as_under_qemu_and_again_without_a_reset(firmware, tmp_path):
    simulator = simulator_of("paper")
    flight = ("simulate", simulator.folder, "--on-target", "--set", "duration=1")
    flight += ("--black-box", tmp_path / "flight.box")
    with serial_board(firmware) as port:
        with Board.on_port(simulator.folder, port) as board:
            simulator.fly(changed(load_scenario("gust"), {"duration": 0.5}), board=board)
            board._line._write(b"half a frame")
        on_port = kitegen_json(*flight, "--serial", port, "--baud", 921_600)
    emulated = kitegen_json(*flight)
    real, virtual = on_port.pop("on_target"), emulated.pop("on_target")
    assert on_port == emulated
    assert (real["emulated"], virtual["emulated"], real["steps"]) == (False, True, 100)
    # Under that QEMU an instruction takes 128 ns, and the core's clock ticks every 40.
    assert real["cycles"]["max"] == pytest.approx(3.2 * virtual["instructions"]["max"], abs=10)
    worst = json.loads((simulator.folder / "resources.json").read_text())["worst_step"]
    assert 1000 < virtual["instructions"]["median"] < worst["instructions"]


class OneByteUart(Line):
    """As on a real chip: of what comes while the board is sending, only the first byte is kept."""

    name = "the board"

    def __init__(self, line):
        super().__init__()
        self._line, self._is_in_frame = line, False

    def _write(self, data):
        for count, byte in enumerate(data, 1):
            is_answered = self._is_in_frame and byte == Slip.END
            self._is_in_frame = byte != Slip.END
            if is_answered:
                data = data[: count + 1]
                self._is_in_frame = data[-1] != Slip.END
                break
        self._line._write(data)

    def _read(self):
        return self._line._read()


def test_a_board_without_a_fifo_that_holds_half_a_frame_is_greeted():
    with Board.emulated(cross_built("cortex-m4f")) as first:
        line = OneByteUart(first._line)
        line._write(b"half a frame")
        assert Board(first.folder, first.manifest, line).ask(Message.INIT)[:4] == bytes(4)


def test_another_builds_firmware_is_refused(firmware):
    with serial_board(firmware) as port:
        arguments = (cross_built("cortex-m4f", "pumping"), "--on-target", "--serial", port)
        error = kitegen("simulate", *arguments, status=2).stderr
    assert f"runs the build 0x{simulator_of('paper').manifest.build_id:08x}" in error


def test_the_board_refuses_what_it_cannot_trust_and_goes_on():
    with Board.emulated(cross_built("cortex-m4f")) as board:
        spoilt = bytearray(packing.sealed(bytes([1, Message.INIT, 1])))
        spoilt[1] ^= 1
        frames = [(spoilt, 0), (b"\1", 0), (packing.sealed(bytes(5000)), 0)]
        frames += [(packing.sealed(bytes([2, Message.INIT, 1])), 1)]
        for frame, reason in frames:
            board._line.send(bytes(frame))
            answer = board._line.receive(float("inf"))
            assert (answer[1], answer[3]) == (Message.REFUSAL, reason)
        for kind, content in ((Message.STEP, b"short"), (Message.SET_WINCH, b"\1")):
            with pytest.raises(BoardError, match=f"does not know the request {kind.name}"):
                board.ask(kind, content)
        assert board.ask(Message.INIT)[:4] == bytes(4)


@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        ("paper_uart_write(0x55);", "after 0.03 s, .* answered STEP with a spoilt frame"),
        ("for (;;) paper_uart_read();", "after 0.03 s, .* did not answer STEP, and was silent"),
        ("__builtin_trap();", "after 0.03 s, .* stopped with status 3: the processor faulted"),
    ],
)
def test_a_mishap_in_flight_is_named(tmp_path, monkeypatch, mishap, message):
    folder = copy_of("cortex-m4f", tmp_path)
    record = 'paper_loop_record(&loop, (const uint8_t *)"\\xc0\\xdb", 2);'
    fourth = f"static int steps; if (++steps == 4) {{ {mishap} }} {record}"
    edit(folder / "firmware" / "in_the_loop.c", {"stopwatch_start();": fourth})
    with Board.emulated(folder) as board, pytest.raises(BoardError, match=message):
        monkeypatch.setattr(boards, "ANSWER_TIME", 3 if "silent" in message else 30)
        simulator_of("paper").fly(board=board)
    assert board.recorded == 3 * b"\xc0\xdb"


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (b"", "was silent for 0.5 s"),
        (b"U-Boot \xc0\xfe\x80\xc0", "sends, but no sound answer: check the cable and the baud"),
        (b"\xc0" + packing.sealed(bytes([2, 0, 0])) + b"\xc0", "speaks version 2"),
    ],
)
def test_a_port_without_the_firmware_is_named(monkeypatch, answer, message):
    monkeypatch.setattr(boards, "GREETING_TIME", 30 if "version" in message else 0.5)
    folder = cross_built("cortex-m4f")
    with terminal() as (far, port):
        other = threading.Thread(
            target=lambda: select.select([far], [], [], 30)[0] and os.write(far, answer)
        )
        other.start()
        error = kitegen("simulate", folder, "--on-target", "--serial", port, status=2).stderr
        other.join()
    assert f"the board on {port} {message}" in error


def test_what_cannot_fly_on_a_target_is_named(built, tmp_path):
    def error(folder, *options):
        return kitegen("simulate", folder, *options, status=2).stderr

    folder = copy_of("cortex-m4f", tmp_path)
    assert "build it with --target" in error(built(), "--on-target")
    assert "give that too" in error(folder, "--serial", tmp_path / "port")
    assert "name one with --serial" in error(folder, "--on-target", "--baud", 9600)
    assert "No such file" in error(folder, "--on-target", "--serial", tmp_path / "port")
    (folder / "firmware" / "uart.c").unlink()
    assert "no driver for the UART" in error(folder, "--on-target")
    edit(folder / "manifest.json", {"firmware/in_the_loop.c": "firmware/other.c"})
    assert "is older than the firmware in the loop" in error(folder, "--on-target")


def test_the_firmwares_black_box_replays_exactly_across_a_reset(tmp_path):
    simulator, recorded = simulator_of("pumping"), bytearray()
    faults = [{"kind": "dropout", "time": 4.0, "duration": 0.1}]
    changes = {"duration": 6.0, "orders": ORDERS, "faults": faults, "resets": [{"time": 3.5}]}
    scenario = changed(load_scenario("pump"), changes)
    with Board.emulated(simulator.folder, records=True) as board:
        flight = simulator.fly(scenario, board=board, black_box=recorded)
    assert flight.parameters["max_force"][-1] == 1500  # It was ordered before the reset.
    (tmp_path / "flight.box").write_bytes(recorded)
    result = kitegen_json("replay", simulator.folder, tmp_path / "flight.box", "--exact")
    assert (result["machine"], result["differing_bits"], result["steps"]) == ("cortex-m4f", 0, 590)
    assert result["first_fault"]["inputs"][0] == "theta is nan from 3.90 s on"

    # The manual's own board, whose RAM does not hold the replay.
    (tmp_path / "small.toml").write_text("""
        base = "cortex-m4f"
        run = "qemu-system-arm -machine netduinoplus2 -semihosting -display none -kernel {program}"
        memory = {flash_origin = 0x0800_0000, flash_size = 0x10_0000, ram_size = 0x2_0000}
    """)
    own = "--library", simulator.folder / "libpumping.a", "--target", tmp_path / "small.toml"
    again = kitegen_json("replay", simulator.folder, tmp_path / "flight.box", "--exact", *own)
    assert (again["exact"], again["steps"]) == (True, 590)

    with Board.emulated(simulator.folder) as board, pytest.raises(BoardError, match="LOOP_BLACK"):
        simulator.fly(scenario, board=board, black_box=bytearray())
