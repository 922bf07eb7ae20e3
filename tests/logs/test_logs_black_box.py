"""Reading a black box, which needs no build."""

import contextlib
import gzip
import random
from pathlib import Path

import numpy as np
import pytest
from box_support import packed

from kitegen.codegen.members import recorded_structs
from kitegen.contract.black_box import Arithmetic, Kind
from kitegen.contract.status import Status
from kitegen.errors import InputError
from kitegen.logs.black_box import Call, Start, frames, parsed, read_black_box

from support import kitegen, kitegen_json

# `pumping` wrote it on the emulated Cortex-M4F. Every later release has to read it as it is.
SAMPLE = Path(__file__).with_name("cases") / "format_1.box.gz"
DATA = gzip.decompress(SAMPLE.read_bytes())


def test_the_stored_sample_of_format_1_reads():
    box = read_black_box(SAMPLE)
    header = box.header
    assert (header.name, header.sample_time, header.precision) == ("pumping", 0.01, "single")
    assert (header.processor, header.arithmetic) == ("arm", Arithmetic.FUSES)
    assert (len(box.steps), box.time[-1], box.notes) == (400, 3.99, [])
    assert {frame.kind for frame in frames(DATA)} == set(Kind)
    calls = {call.kind: call for call in box.events if isinstance(call, Call)}
    assert box.parameters_of(calls[Kind.POST_PARAMETERS]) == {"max_force": 2500}
    assert box.parameters_of(calls[Kind.SET_PARAMETERS])["delay"] == 0.5
    (start,) = (event for event in box.events if isinstance(event, Start))
    assert len(start.state) == header.state_size
    assert np.flatnonzero(np.isnan(box.given("theta"))).tolist() == list(range(300, 305))
    assert Status.BAD_MEASUREMENT in Status(int(box.status[300]))
    assert (box.steps["order"][[0, -1]].tolist(), box.steps["winch"][-1]) == ([7, 2], 1)


def test_inspect_lists_its_channels_also_from_mid_frame(tmp_path):
    (tmp_path / "piece").write_bytes(DATA[999:])
    found = kitegen_json("inspect", tmp_path / "piece", "--spec", "pumping")
    assert found["format"] == "black box"
    names = {channel["name"] for channel in found["channels"]}
    assert names >= {"time_s", "theta", "steering", "tether_force", "reel_speed_command"}


def test_a_cut_within_the_first_header_is_named_as_such():
    with pytest.raises(InputError, match="too short to hold a header"):
        parsed(DATA[: next(frames(DATA)).end - 1])


def test_a_newer_format_is_refused(tmp_path):
    first = next(frames(DATA))
    (tmp_path / "new").write_bytes(packed(first, b"\2" + first.payload[1:]) + DATA[first.end :])
    assert "format 2" in kitegen("inspect", tmp_path / "new", status=2).stderr


def of_another_build():
    return b"".join(
        packed(f, f.payload[:2] + bytes(4) + f.payload[6:] if f.kind == Kind.HEADER else None)
        for f in frames(DATA)
    )


def test_steps_before_another_builds_first_header_are_not_taken_for_ours():
    piece, ours = of_another_build()[999:], parsed(DATA)
    assert parsed(piece + DATA, ours.header.build_id).steps.tobytes() == ours.steps.tobytes()


@pytest.mark.parametrize("blank", [b"\0", b"\xff"])
def test_padding_between_frames_and_after_them_loses_nothing(blank):
    """As when each write to a card is filled up to a whole sector."""
    padded = b"".join(DATA[f.start : f.end].ljust(512, blank) for f in frames(DATA))
    box, whole = parsed(padded), parsed(DATA)
    assert (box.events, box.notes) == (whole.events, [])
    assert box.steps.tobytes() == whole.steps.tobytes()


def test_of_two_builds_in_one_file_the_one_that_is_asked_for_is_read():
    other = of_another_build()
    half = other[: next(f.start for f in frames(other) if f.steps == 200)]
    ours = parsed(DATA).header.build_id
    assert len(parsed(half + DATA).steps) == 200
    box = parsed(half + DATA, ours)
    assert (len(box.steps), box.notes) == (
        400,
        [f"{len(half)} bytes of another build are left out"],
    )


@pytest.mark.parametrize("seed", range(40))
def test_damage_loses_steps_and_never_changes_one(seed):
    draw, data, whole = random.Random(seed), bytearray(DATA), parsed(DATA)
    for _ in range(draw.randint(1, 8)):
        at = draw.randrange(2000, len(data))
        data[at : at + draw.choice([1, 1, 50, 3000])] = draw.randbytes(draw.choice([0, 1, 9]))
    box = parsed(bytes(data))
    assert box.notes
    rows = np.rint(box.time / 0.01).astype(int)
    assert box.steps.tobytes() == whole.steps[rows].tobytes()
    states = [[e.state for e in each.events if isinstance(e, Start)] for each in (box, whole)]
    assert states[0] in ([], states[1])


@pytest.mark.parametrize("seed", range(40))
def test_nonsense_with_sound_checksums_is_read_or_refused(seed):
    draw, pieces = random.Random(seed), list(frames(DATA))[:40]
    for _ in range(4):
        frame = pieces[index := draw.choice([0, draw.randrange(len(pieces))])]
        at = draw.randrange(len(frame.payload) + 1)
        payload = frame.payload[:at] + draw.randbytes(2) + frame.payload[at + draw.randrange(9) :]
        pieces[index] = frame._replace(payload=payload, steps=draw.choice([frame.steps, 2**32 - 1]))
    with contextlib.suppress(InputError):
        box = parsed(b"".join(map(packed, pieces)))
        assert len(box.status) == len(box.sent("steering")) == len(box.time)
        assert (np.diff(box.time) > 0).all()


def test_a_member_that_the_header_gains_is_recorded():
    header = """
#define KITE_AXES 2 /* roll; pitch */
typedef struct {
    kite_real theta, tilt[KITE_AXES]; /* } */
    bool has_tilt;
} kite_input;
typedef struct { kite_status status; } kite_output;
typedef struct { kite_real gain; } kite_parameters;"""
    found = [each.code + each.name for each in recorded_structs(header, "kite")["input"]]
    assert found == ["rtheta", "rtilt[0]", "rtilt[1]", "?has_tilt"]
