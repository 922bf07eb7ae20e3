"""The black box on this machine: every call replays, and what is missing or wrong is told."""

import functools
import json
import math
import platform
import shutil

import numpy as np
import pandas as pd
import pytest
from box_support import Recorder, packed

from kitegen.contract.black_box import Arithmetic, Kind
from kitegen.errors import InputError
from kitegen.logs.black_box import Start, frames, parsed, read_black_box

from support import ROOT, edit, kitegen, kitegen_json, library_sources, run, tool


@functools.cache
def eventful(folder):
    """30 s of `autopilot`, with every call. The elevation's sensor fails at 14 s."""
    recorder = Recorder(folder)
    controller = recorder.controller
    controller.reset(adapt=True, delay=0.7)
    recorder.fly(800)
    controller.set_parameters(gain=1.05)
    recorder.fly(300)
    controller.post_parameters(elevation=0.6)
    recorder.fly(200)
    controller.set_mode("park")
    assert recorder.fly(100).ok
    recorder.fly(20, theta=math.nan)
    controller.set_mode("figure")
    recorder.fly(1580)
    return bytes(recorder.bytes)


@pytest.fixture
def folder(built):
    return built("autopilot")


@pytest.fixture
def replayed(folder, tmp_path):
    def replay(data, *options, status=0, build=folder):
        (tmp_path / "flight.box").write_bytes(data)
        return kitegen_json(
            "replay", build, tmp_path / "flight.box", "--exact", *options, status=status
        )

    return replay


def step_frame(data, number):
    return next(f for f in frames(data) if f.kind == Kind.STEP and f.steps == number)


def spans(result):
    return [(round(each["start"], 2), round(each["end"], 2)) for each in result["stretches"]]


def test_a_flight_replays_exactly_and_its_first_fault_is_explained(folder, replayed, tmp_path):
    result = replayed(eventful(folder), "--record", tmp_path / "steps.csv")
    assert (result["exact"], result["differing_bits"], result["steps"]) == (True, 0, 3000)
    fault = result["first_fault"]
    assert (fault["time"], list(fault["status"])) == (14, ["BAD_MEASUREMENT"])
    assert fault["inputs"] == ["theta is nan from 14.00 s on"]
    told = {each["what"].partition("(")[0]: each["time"] for each in fault["before"]}
    assert (
        told.items() >= {"set_parameters": 8, "post_parameters": 11, "ordered to park": 13}.items()
    )
    assert {"time": 11, "what": "post_parameters(elevation=0.6)"} in result["events"]
    assert result["refused_samples"] == result["faults"][0]["steps"] == 20
    assert result["predictions"] > 200
    assert 0 < result["prediction_rms"] < 0.05
    assert result["parameters"]["elevation"] == 0.6

    steps = pd.read_csv(tmp_path / "steps.csv", converters={"output.steering": float})
    assert np.flatnonzero(steps["input.theta"].isna()).tolist() == list(range(1400, 1420))
    assert (steps["output.steering"] == parsed(eventful(folder)).steps["output"]["steering"]).all()
    text = kitegen("replay", folder, tmp_path / "flight.box", "--exact").stdout
    for words in ("EXACT: no bit differs in 3000", "First fault at 14.00 s", "Position error 1 s"):
        assert words in text


def test_it_has_every_key_of_a_logs_replay(folder, replayed, tmp_path):
    exact = replayed(eventful(folder))
    done = kitegen("replay", folder, tmp_path / "flight.box", "--json")
    plain = json.loads(done.stdout)
    assert set(plain) <= set(exact)
    assert "--exact" in done.stderr
    assert plain["prediction_rms"] < 0.05


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"phi": 2.5}, "phi jumped from"),
        ({"line_length": math.inf}, "line_length is inf from 8.00 s on"),
        ({"theta": None}, "theta has stood at"),
    ],
)
def test_the_input_that_led_to_a_fault_is_named(folder, replayed, wrong, said):
    recorder = Recorder(folder)
    assert recorder.fly(800).ok
    recorder.fly(200, **{name: x or recorder.kite.theta for name, x in wrong.items()})
    (told,) = replayed(recorder.bytes)["first_fault"]["inputs"]
    assert told.startswith(said)


def test_one_differing_bit_is_found(folder, replayed):
    data = eventful(folder)
    frame = step_frame(data, 500)
    payload = bytearray(frame.payload)
    payload[parsed(data).header.step.fields["output"][1]] ^= 1  # The steering's last bit.
    result = replayed(data[: frame.start] + packed(frame, payload) + data[frame.end :], status=1)
    assert (result["exact"], result["differing_bits"], result["differing_steps"]) == (False, 1, 1)
    first = result["first_difference"]
    assert (first["time"], first["field"]) == (5, "steering")
    assert abs(first["recorded"] - first["replayed"]) == pytest.approx(math.ulp(first["recorded"]))


def test_a_call_past_the_box_shows_until_the_next_starting_state(folder, replayed):
    recorder = Recorder(folder)
    recorder.fly(300)
    controller, plain = recorder.controller, recorder.calls._plain
    plain.reset(controller._state, plain.ffi.NULL, True)
    recorder.fly(1200)
    result = replayed(recorder.bytes, status=1)
    (start,) = (event for event in parsed(bytes(recorder.bytes)).events if isinstance(event, Start))
    assert result["first_difference"]["time"] == 3
    assert result["differing_steps"] == start.row - 300


def test_a_cut_recording_is_read_as_far_as_it_goes(folder, replayed):
    data = eventful(folder)
    result = replayed(data[: step_frame(data, 1410).start + 30])
    assert spans(result) == [(0, 14.1)]
    assert result["notes"] == ["the last 30 byte(s) are no whole frame"]
    assert result["first_fault"]["time"] == 14


def test_after_a_gap_it_picks_up_at_the_next_starting_state(folder, replayed):
    data = eventful(folder)
    starts = [round(event.time, 2) for event in parsed(data).events if isinstance(event, Start)]
    assert starts == pytest.approx([10, 20], abs=0.3)
    spoilt = bytearray(data)
    spoilt[step_frame(data, 1500).start + 20] ^= 0x10
    result = replayed(spoilt[step_frame(data, 200).start + 7 :])
    assert spans(result) == [(starts[0], 15), (starts[1], 30)]
    assert (result["differing_bits"], result["steps_recorded"]) == (0, 3000 - 201 - 1)
    assert result["notes"][0] == "2.02 s are missing, in 2 gap(s)"


def test_a_lost_call_between_two_steps_is_a_gap_too(folder, replayed):
    data = eventful(folder)
    result = replayed(b"".join(packed(f) for f in frames(data) if f.kind != Kind.SET_PARAMETERS))
    assert [end for _, end in spans(result)] == [8, 30]


def test_a_full_ring_drops_whole_calls_and_then_starts_afresh(folder, replayed):
    recorder = Recorder(folder, ring=4096)
    recorder.fly(100)
    recorder.calls.drain = lambda: None  # The card stalls.
    recorder.fly(100)
    del recorder.calls.drain
    recorder.fly(500)
    result = replayed(recorder.bytes)
    assert 0 < recorder.calls.box.lost == 700 - result["steps_recorded"]
    assert len(result["notes"]) == 1
    assert 2 < spans(result)[1][0] < 2.3
    assert spans(result)[1][1] == 7


def test_a_restart_of_the_firmware_goes_on_in_the_same_file(folder, replayed):
    before, after = Recorder(folder), Recorder(folder)
    before.fly(400)
    slots = before.calls.new("slots *")
    for _ in range(2):
        before.calls.save_to_slots(before.controller._state, slots)
        before.fly(50)
    slots.slot[slots.newest][40] ^= 1  # The other one is taken.
    with pytest.raises(InputError):
        after.controller.restore(b"spoilt")
    kept = after.calls.new("slots *")
    after.calls.ffi.buffer(kept)[:] = before.calls.ffi.buffer(slots)[:]
    assert after.calls.restore_from_slots(after.controller._state, kept, 1.1) == 0
    after.kite = before.kite
    after.fly(100)
    after.controller.restore(before.controller.save())
    after.fly(100)
    result = replayed(before.bytes[:-9] + after.bytes)
    assert spans(result) == [(0, 4.99), (4.99, 6.99)]
    told = [each["what"] for each in result["events"] if "(" in each["what"]]
    assert told == ["init()", "init()", "restore(), refused", "restore()", "restore()"]


def test_the_papers_scheme_replays_with_either_backend(built, backend, replayed):
    recorder = Recorder(built("paper", backend))
    recorder.fly(100)
    recorder.controller.post_parameters(gain=1.1)
    recorder.fly(100)
    recorder.calls.box_mark(recorder.calls.box)
    recorder.fly(50)
    recorder.controller.reset(adapt=False)
    recorder.fly(450)
    data = bytes(recorder.bytes)
    cut = data[: step_frame(data, 150).start] + data[step_frame(data, 160).start :]
    (_, end), (start, _) = spans(replayed(cut, build=built("paper", backend)))
    assert end == 1.5
    assert start == 2.5 if backend == "acados" else 2 < start < 2.2


def test_what_cannot_be_replayed_is_refused(built, folder, replayed):
    data = eventful(folder)
    other = replayed(data, build=built("paper"), status=2)["error"]
    assert f"another build: 0x{parsed(data).header.build_id:08x} of autopilot" in other
    assert "no black box" in replayed(b"time,theta\n0,1\n", status=2)["error"]
    piece = data[step_frame(data, 900).start : step_frame(data, 1100).start]
    assert "starting state" in replayed(piece, status=2)["error"]
    assert "no option of a log's" in replayed(data, "--no-adapt", status=2)["error"]
    assert "goes with --library" in replayed(data, "--target", "cortex-m7", status=2)["error"]


def test_a_firmware_with_other_arithmetic_replays_with_its_own_library(folder, replayed, tmp_path):
    own = shutil.copytree(folder, tmp_path / "own")
    # It stands for another compiler: the sources' identity is the same, and one last bit is not.
    edit(own / "autopilot.c", {"output->heading = ": "output->heading = (1 + 0x1p-52) * "})
    with pytest.warns(match="compiled afresh"):
        recorder = Recorder(own)
    recorder.fly(200)
    assert replayed(recorder.bytes, status=1)["first_difference"]["field"] == "heading"
    run(tool("gcc"), "-std=c99", "-c", own / "autopilot.c", "-o", tmp_path / "own.o")
    libraries = "--library", tmp_path / "own.o", "--library", folder / "libautopilot.so"
    assert replayed(recorder.bytes, *libraries)["exact"]


def test_orders_from_another_thread_replay_as_the_steps_saw_them(built, replayed, tmp_path):
    """The firmware compiles the sources itself, with flags of its own, and flushes subnormals."""
    pumping = built("pumping")
    flags = ["-std=c99", "-O1", "-g", "-fsanitize=thread", f"-I{pumping}"]
    firmware = ROOT / "tests" / "replay" / "box_firmware.c"
    run(tool("clang"), *flags, firmware, *library_sources(pumping), "-lm", cwd=tmp_path)
    # An older sanitizer cannot start where the kernel randomises more address bits than it expects.
    overlaps = int(run(tool("setarch"), "-R", "./a.out", cwd=tmp_path, timeout=120))
    assert overlaps > 50
    result = replayed((tmp_path / "threads.box").read_bytes(), build=pumping)
    assert (result["differing_bits"], result["steps"], result["notes"]) == (0, 1500, [])
    assert not any("flushes" in cause for cause in result["likely_causes"])
    flushes = Arithmetic.FLUSHES in read_black_box(tmp_path / "threads.box").header.arithmetic
    assert flushes == (platform.machine() == "x86_64")
    told = " ".join(each["what"] for each in result["events"])
    for words in ("post_parameters", "ordered to park", "winch is held", "winch is released"):
        assert words in told
