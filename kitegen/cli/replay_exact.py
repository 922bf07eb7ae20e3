"""What kitegen replay --exact reports."""

import dataclasses
from typing import TYPE_CHECKING, Any

from kitegen.cli.output import table

if TYPE_CHECKING:
    from kitegen.replay.exact import ExactReplay
    from kitegen.replay.history import FirstFault

_MOST_EVENTS = 12  # The most that are told before the first fault. --json has them all.
_MOST_STRETCHES = 6


def exact_report(replayed: "ExactReplay") -> tuple[dict[str, Any], list[str]]:
    from kitegen.replay import history

    box, difference, step = replayed.box, replayed.first_difference, replayed.problem.sample_time
    fault, spans = history.first_fault(replayed.problem, box), history.fault_spans(box)
    stretches = [
        {"start": float(box.time[rows[0]]), "end": float(box.time[rows[-1]]) + step}
        for rows in replayed.rerun.stretches
    ]
    data = {
        "exact": replayed.is_exact,
        "passed": replayed.is_exact,
        "differing_bits": replayed.differing_bits,
        "differing_steps": replayed.differing_steps,
        "first_difference": dataclasses.asdict(difference) if difference else None,
        "likely_causes": replayed.likely_causes,
        "steps": replayed.steps,
        "steps_recorded": len(box.steps),
        "duration": replayed.steps * step,
        "stretches": stretches,
        "build_id": box.header.build_id,
        "machine": replayed.rerun.machine,
        "notes": box.notes,
        "first_fault": dataclasses.asdict(fault) if fault else None,
        "faults": [dataclasses.asdict(span) for span in spans],
        "events": [dataclasses.asdict(each) for each in history.happenings(box)],
    }
    lines = [*_verdict(replayed), *(f"Note: {note}" for note in box.notes)]
    if len(stretches) > 1 or replayed.steps < len(box.steps):
        shown = [f"{each['start']:.2f} to {each['end']:.2f} s" for each in stretches]
        shown[_MOST_STRETCHES:] = ["..."] * (len(shown) > _MOST_STRETCHES)
        lines.append(f"Replayed: {', '.join(shown)}")
    if left := len(box.steps) - replayed.steps:
        lines.append(f"{left} recorded step(s) have no starting state, and are only read")
    lines += ["", *(_fault_lines(fault) if fault else ["No step had a fault."]), ""]
    if spans:
        rows = [(s.status, f"{s.first:.2f}", f"{s.last:.2f}", s.steps) for s in spans]
        lines += [table(("fault", "first, s", "last, s", "steps"), rows), ""]
    return data, lines


def _verdict(replayed: "ExactReplay") -> list[str]:
    seconds = replayed.steps * replayed.problem.sample_time
    extent = f"{replayed.steps} steps ({seconds:.2f} s), run again on {replayed.rerun.machine}"
    if (first := replayed.first_difference) is None:
        return [f"EXACT: no bit differs in {extent}"]
    causes = "; ".join(replayed.likely_causes) or (
        "the firmware linked another library or libm, it changed the controller without the box, "
        "or its memory was overwritten"
    )
    return [
        f"DIFFERENT: {replayed.differing_bits} bit(s) differ, in {replayed.differing_steps} of "
        f"{extent}",
        f"First at {first.time:.2f} s: {first.field} was {first.recorded!r}, and is now "
        f"{first.replayed!r}",
        f"Likely cause: {causes}. If the firmware compiled the sources itself, give its --library",
    ]


def _fault_lines(fault: "FirstFault") -> list[str]:
    lines = [f"First fault at {fault.time:.2f} s, in mode {fault.mode}"]
    lines += [f"  {name}: {meaning}" for name, meaning in fault.status.items()]
    if fault.inputs or fault.before:
        lines.append("What led to it")
    lines += [f"  {each.time:8.2f} s  {each.what}" for each in fault.before[-_MOST_EVENTS:]]
    lines += [f"  {said}" for said in fault.inputs]
    rows = [
        (">" * (row["time"] == fault.time), f"{time:.2f}", *(f"{value:.6g}" for value in values))
        for row in fault.rows
        for time, *values in [row.values()]
    ]
    return [*lines, "", table(("", "time, s", *list(fault.rows[0])[1:]), rows)]
