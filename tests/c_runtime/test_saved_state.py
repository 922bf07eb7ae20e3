"""The C's side of a saved state: what it covers, its two slots, and what it costs the others."""

import re

import cffi
import pytest

from kitegen import compiler
from kitegen.bindings.library import declarations_in
from kitegen.folder.manifest import read_manifest
from kitegen.ir.options import Options
from kitegen.ir.saved_layout import SavedLayout
from kitegen.spec import load_problem

from support import STRICT, library_sources, run, spec_with, tool

# The members of a controller that contract/saved.py does not name, each with all that lies in it.
UNSAVED = {
    "set by init": "mark budget",
    "in the summary": """
        mailbox estimator.covariance monitor.alarms orders.order pumping.order winch_monitor.order
        actuator.position actuator.newest actuator.inputs.due actuator.inputs.length history
        adaptation.path.length guidance.index
    """,
    "worked out by kg_resume.c": r"""
        (adaptation\.)?path\.(point|knot|pace|stride|lowest|duration|centre|fits|line_\w+)
        (estimator|adaptation)\.conditions\.signal adaptation\.(tuning|usual_gain)
        guidance tracker plan_task plan_status path_changed
        .*(gate(\[\])?|angles|line_length)\.(last|accepted) estimator.sensor_rate.age
    """,
    "work that begins again": r"""
        (adaptation\.)?planner adaptation\.(identifier|failures|retry_in|path_outdated)
        estimator.course obeyed
    """,
    "about the last few samples, which the outage has parted from the next": r"""
        screen\.(heading|crosscheck|turned_in_place|unseen_climb) .*\.(agreeing|scatter)
        .*stuck\w*(\[\])?\.(predicted|last_change) measurements\[\]\.(age|was_outlier)
        monitor\.(heading|winding|is_watching) .*reel\.(rest_length|unanswered)
        winch_monitor\.pull\.(twin|has_twin|age|depower\.(jammed|evidence))
    """,
    "always zero in this build": "estimator.expected.carried orders.aim.search",
}
_ODDITIES = {
    "least_airspeed=None": "least_airspeed=5.0",
    "kg.Estimator(": "kg.Estimator(base_motion=0.02, base_period=8.0, ",
}


def members(ctype, name="", count=1):
    """Each member that is no struct, with how many numbers it holds, and whether they are reals."""
    if ctype.kind == "array":
        is_of_structs = ctype.item.kind == "struct"
        yield from members(ctype.item, name + "[]" * is_of_structs, count * ctype.length)
    elif ctype.kind != "struct":
        yield name, count, ctype.cname == "double"
    elif ctype.cname.endswith("_parameters"):
        yield name, len(ctype.fields), True
    else:
        for member, field in ctype.fields:
            yield from members(field.type, f"{name}.{member}".lstrip("."), count)


@pytest.mark.parametrize("spec", ["paper", "min_height", "pumping", "optimal", "oddities"])
def test_every_member_of_a_controller_is_saved_whole_or_left_out_for_a_reason(
    built, tmp_path, spec
):
    if spec == "oddities":
        problem = load_problem(spec_with(tmp_path, _ODDITIES, "autopilot"))
        files = compiler.generate(problem, Options("standalone", "double", "host")).files
        header = files["autopilot.h"].decode()
    else:
        problem, header = (
            read_manifest(built(spec)).problem,
            (built(spec) / f"{spec}.h").read_text(),
        )
    ffi = cffi.FFI()
    ffi.cdef(declarations_in(header))
    found = {name: rest for name, *rest in members(ffi.typeof(f"{problem.name}_controller"))}
    fields = [field for field in SavedLayout(problem).fields if not field.is_summary]
    for field in (field for field in fields if not field.name.endswith("]")):
        assert found[field.name] == [field.count, field.is_real], field.name

    named = {re.sub(r"\[\d\]$", "", field.name) for field in fields}
    unsaved = re.compile(rf"({'|'.join(' '.join(UNSAVED.values()).split())})(\..*)?")
    forgotten = [name for name in found if name not in named and not unsaved.fullmatch(name)]
    assert not forgotten, "add these to kitegen/contract/saved.py, or to UNSAVED"


def linked(folder, tmp_path, program):
    (tmp_path / "test.c").write_text(f'#include <string.h>\n#include "paper.h"\n{program}')
    run(tool("gcc"), "-c", *library_sources(folder), cwd=tmp_path)
    run("ar", "rc", "paper.a", *tmp_path.glob("*.o"), cwd=tmp_path)
    run(tool("gcc"), *STRICT, "-I", folder, "test.c", "paper.a", "-lm", cwd=tmp_path)
    return tmp_path / "a.out"


def test_firmware_that_neither_saves_nor_records_carries_none_of_it(built, tmp_path):
    program = """int main(void) {
        static paper_controller controller;
        paper_output output;
        paper_init(&controller);
        paper_step(&controller, &(paper_input){0}, &output);
    }"""
    symbols = run("nm", linked(built(), tmp_path, program))
    assert "paper_step" in symbols
    assert not re.findall(r"paper_(box|\w*(save|restore|resume|outage|fields|bytes))", symbols)


def test_two_slots_outlast_a_reset_at_any_byte_of_a_write(built, tmp_path):
    program = """
    #define CHECK(condition) if (!(condition)) return __LINE__
    static paper_controller flying, fresh;
    static paper_slots slots, done, torn;

    static void save_gain(double gain, paper_slots *to) {
        paper_parameters parameters = paper_default_parameters();
        parameters.gain = gain;
        paper_set_parameters(&flying, &parameters);
        paper_save_to_slots(&flying, to);
    }

    static double restored_gain(paper_slots *from) {
        const bool is_restored = paper_restore_from_slots(&fresh, from, 0) == PAPER_RESTORED;
        return is_restored ? paper_get_parameters(&fresh).gain : 0;
    }

    int main(void) {
        memset(&slots, 0xa5, sizeof slots); /* as after power-on */
        done = slots;
        CHECK(paper_save_to_slots(&flying, &slots) == PAPER_NOT_READY);
        CHECK(memcmp(&slots, &done, sizeof slots) == 0);
        CHECK(paper_restore_from_slots(&fresh, &slots, 0) == PAPER_RESTORE_NOT_READY);
        paper_init(&flying);
        paper_init(&fresh);
        CHECK(paper_restore(&fresh, NULL, PAPER_SAVED_SIZE, 0) == PAPER_RESTORE_TOO_SHORT);
        CHECK(paper_restore_from_slots(&fresh, &slots, 0) == PAPER_RESTORE_SPOILT);

        save_gain(1.1, &slots);
        save_gain(1.2, &slots);
        done = slots;
        save_gain(1.3, &done);
        for (size_t written = 0; written <= PAPER_SAVED_SIZE; written++) {
            torn = slots;
            memcpy(torn.slot[done.newest], done.slot[done.newest], written);
            CHECK(restored_gain(&torn) == 1.2);
        }
        CHECK(restored_gain(&done) == 1.3);

        done.slot[done.newest][40] ^= 1;
        CHECK(restored_gain(&done) == 1.2);
        save_gain(1.4, &done); /* It has to go over the spoilt one. */
        done.slot[done.newest][40] ^= 1;
        CHECK(restored_gain(&done) == 1.2);
    }"""
    run(linked(built(), tmp_path, program))
