"""`verify` on a build whose blocks have changed since, as later releases will meet it."""

import json
import shutil

import pytest

import kitegen as kg
from kitegen.folder.manifest import read_manifest
from kitegen.folder.revisions import REVISIONS, Revision
from kitegen.targets.catalog import CROSS_TARGETS
from kitegen.verify import checks
from kitegen.verify.probe import Block

from cross_support import cross_built
from support import edit, kitegen, kitegen_json, run

OF_OTHER_SPECS = ("flight, states", "flight, inputs")  # The paper's controller has neither.
FLIGHT = [
    check
    for block in ("STEP", "FORECAST", "PLAN", "RESTORE")
    for check in REVISIONS[block].checks
    if check not in OF_OTHER_SPECS
]


@pytest.fixture
def change(monkeypatch):
    def raise_revisions(*blocks):
        for block in blocks:
            old = REVISIONS[block]
            monkeypatch.setitem(REVISIONS, block, old._replace(number=old.number + 1))

    return raise_revisions


@pytest.fixture
def folder(built, tmp_path):
    return shutil.copytree(built(), tmp_path / "old kite")


def test_the_table_has_every_block_and_says_what_each_checks(built):
    assert list(REVISIONS) == [block.name for block in Block]
    vectors, tolerances = checks.reference_vectors(read_manifest(built()))
    for name in tolerances:
        feeding = {v.block.name for v in vectors if any(name == n for n, _ in v.expected)}
        listing = {block for block, revision in REVISIONS.items() if name in revision.checks}
        assert listing & feeding, name


def test_changed_flights_are_not_flown_and_a_rebuild_is_advised(folder, change, monkeypatch):
    change("STEP")
    monkeypatch.setattr(checks, "flight_vectors", None)
    edit(folder / "selftest/paper_probe.c", {"case STEP:": "case STEP: __builtin_trap();"})
    done = kitegen("verify", folder, "--json")
    found = json.loads(done.stdout)
    assert found["passed"] and sorted(found["not_compared"]) == sorted(FLIGHT)
    assert {"model", "QP, easy"} <= {c["name"] for c in found["checks"]} - set(FLIGHT)
    assert not {c["name"] for c in found["checks"]} & set(FLIGHT)
    (warning,) = found["warnings"]
    assert f"`kitegen build '{folder}'`" in warning and f"warning: {warning}" in done.stderr
    *_, named, verdict = kitegen("verify", folder).stdout.splitlines()
    assert named.startswith("Not compared: estimator") and "as far as it was compared" in verdict


def test_a_rebuild_is_compared_whole_again(folder, change):
    change("STEP")
    kitegen("build", folder)
    found = kitegen_json("verify", folder)
    assert found["not_compared"] == found["warnings"] == []
    assert {check["name"] for check in found["checks"]} >= set(FLIGHT)


def test_an_unchanged_block_can_still_fail(folder, change):
    change("STEP")
    edit(folder / "paper_model.c", {"a[1][0] = ": "a[1][0] = 1.001 * "})
    assert "FAILED: Jacobians" in kitegen("verify", folder, status=1).stdout


@pytest.mark.parametrize(
    ("blocks", "absent", "partial"),
    [
        (["PATH"], ["path", "nearest point"], []),
        (["SET_PARAMETERS"], [], ["limits"]),
        (["START", "RESET"], ["defaults"], []),
    ],
)
def test_what_needs_a_changed_block_is_left_out_too(folder, change, blocks, absent, partial):
    change(*blocks)
    found = kitegen_json("verify", folder)
    assert sorted(found["not_compared"]) == sorted([*absent, *FLIGHT])
    assert found["partly_compared"] == partial


def test_a_crash_at_the_end_fails_without_the_flights_too(folder, change):
    change("STEP")
    edit(folder / "selftest/paper_probe.c", {"case FINISH:": "case FINISH: __builtin_trap();"})
    assert "the C stopped" in kitegen("verify", folder, status=1).stdout


def test_a_new_block_is_not_asked_of_an_older_probe(folder, change, monkeypatch):
    change("STEP")
    manifest = json.loads((folder / "manifest.json").read_text())
    del manifest["revisions"]["TUNING"]
    (folder / "manifest.json").write_text(json.dumps(manifest))
    edit(folder / "selftest/paper_probe.c", {"case TUNING:": ""})
    monkeypatch.setitem(REVISIONS, "TUNING", Revision(2, ("tuning", "of other specs alone")))
    with pytest.warns(kg.KitegenWarning, match="Not compared: tuning;"):
        report = checks.verify(folder)
    assert report.passed and set(report.omissions.not_compared) == {"tuning", *FLIGHT}


def test_a_later_releases_build_asks_for_an_upgrade(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["revisions"]["STEP"] += 1
    (folder / "manifest.json").write_text(json.dumps(manifest | {"kitegen_version": "99.0"}))
    assert kitegen_json("verify", folder)["warnings"][0].endswith("upgrade kitegen")


def test_a_target_and_its_self_test_leave_changed_blocks_out(change, tmp_path):
    folder, program = cross_built("cortex-m4f"), tmp_path / "selftest.elf"
    change("STEP")
    printed = kitegen("verify", folder).stdout
    assert "no flight was compared" in printed and "Deepest stack" not in printed
    found = kitegen_json("verify", folder, "--selftest", program)
    in_single = sorted(set(FLIGHT) - {"saved state"})  # That is compared only in double precision.
    assert sorted(found["not_compared"]) == in_single and "kitegen build" in found["warnings"][0]
    said = run(*CROSS_TARGETS["cortex-m4f"].command(str(program)))
    assert "self-test PASSED" in said and "tracker" in said and "flight" not in said
