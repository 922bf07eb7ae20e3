"""Writes stored.tar.xz and interface.json, under a clone at e79d6ba. See ../README.md."""

import contextlib
import dataclasses
import json
import math
import shutil
import tempfile
from pathlib import Path

import msgspec
import pandas as pd

import kitegen
from kitegen.acados.generate import MAX_ITERATIONS, STAGES_PER_BLOCK
from kitegen.cli import main
from kitegen.logs.mapping_file import load_mapping
from kitegen.sim.kites import MODELS
from kitegen.sim.loader import changed, load_scenario
from kitegen.spec import load_problem

from released.recording import CLONE, flags, keep_samples, keys, pack, run, write_interface
from released.v0_2 import commands, observe

HERE = Path(__file__).parent
GIVEN = ("scenario.toml", "language.py", "live.py")


def must(line):
    answer = run(line, ".")
    assert "error" not in answer and answer.get("passed", True), (line, answer)
    return answer


def write_logs():
    """Two rigs' logs, which only their mapping files make readable."""
    rig, position = ["Tick;Polar;Az;Servo;Load;Mode"], []
    for step in range(300):
        polar, azimuth = 58 + 4 * math.sin(step / 10), 15 * math.sin(step / 20)
        servo, load = 1500 + 300 * math.cos(step / 20), 0.4 + 0.1 * math.cos(step / 10)
        rig.append(f"{100 * step};{polar:.3f};{azimuth:.3f};{servo:.0f};{load:.3f};2")
        theta, phi = math.radians(90 - polar), math.radians(azimuth)
        east, north = math.cos(theta) * math.cos(phi), -math.cos(theta) * math.sin(phi)
        place = (10 + 90 * east, 20 + 90 * north, 2 + 90 * math.sin(theta))
        position.append([round(x, 3) for x in (step / 10, *place, (servo - 1500) / 500)])
    Path("rig.csv").write_text("\n".join([*rig, ""]))
    table = pd.DataFrame(position, columns=["time", "east", "north", "up", "steering"])
    table.to_excel("position.xlsx", sheet_name="flight", index=False)


def write_kites():
    """A scenario for each kite, with every key spelled out."""

    def given(value):
        if isinstance(value, dict):
            return {key: given(item) for key, item in value.items() if item is not None}
        return value

    Path("kites").mkdir()
    for model in MODELS.keys() - {"python"}:
        scenario = changed(load_scenario("steady"), {"kite.model": model})
        table = given(msgspec.to_builtins(scenario))
        Path("kites", f"{model}.toml").write_bytes(msgspec.toml.encode(table))


def write_generator():
    """The release's script for acados's generator, and its argument for `live`."""
    shutil.copy(CLONE / "kitegen/acados/child.py", "acados_generator.py")
    problem = load_problem("live.py")
    guidance = problem.guidance
    sizes = {
        "name": "live_ocp",
        "states": problem.guidance_states,
        "costs": len(guidance.costs),
        "constraints": len(guidance.constraints),
        "horizon": guidance.horizon,
        "blocks": math.ceil(guidance.horizon / STAGES_PER_BLOCK),
        "cap": MAX_ITERATIONS,
    }
    Path("acados_sizes.json").write_text(json.dumps(sizes))


def store():
    for preset in ("autopilot", "pumping"):
        must(f"init {preset}.py --preset {preset}")
    for folder, words in commands.FOLDERS.items():
        must(f"build {words} -o {folder}")
        must(f"campaign {folder} {commands.FLIGHTS[folder]} --flights 2 --jobs 1")
    must("campaign pumping --scenario scenario.toml --flights 2 --jobs 1 --results kept.jsonl")
    must(f"simulate pumping {commands.RECORDED} --record recording.csv")
    must(commands.OTHERS["identify"].replace("refitted.py", "fitted.py"))
    problems = {spec: load_problem(spec) for spec in commands.SPECS}
    Path("problems.json").write_bytes(msgspec.json.encode(problems))
    write_logs()
    for file, words in commands.MAPPINGS.items():
        must(f"inspect {words} --save-mapping {file}")
    write_kites()
    write_generator()
    keep_samples(Path("manual"))


def interface():
    answers, units = {name: must(line) for name, line in commands.OTHERS.items()}, {}
    for folder in commands.FOLDERS:
        for command in commands.ON_A_FOLDER:
            answers[f"{command} {folder}"] = must(commands.on_folder(command, folder))
        units[folder] = observe.fmu_variables("unit.fmu")
    held = ("simulate", "campaign", "replay", "inspect")
    presets = flags(main)["init"]["--preset"]
    return {
        "flags": flags(main),
        "signatures": observe.signatures(),
        "names": {
            "kitegen": kitegen.__all__,
            "scenarios": sorted(p.stem for p in (CLONE / "kitegen/sim/scenarios").glob("*.toml")),
        },
        "presets": {preset: list(load_problem(preset).defaults) for preset in presets},
        "checks": {
            folder: [check["name"] for check in answers[f"verify {folder}"]["checks"]]
            for folder in commands.FOLDERS
        },
        "keys": {name: keys(answer) for name, answer in answers.items()},
        "answers": {name: answer for name, answer in answers.items() if name.startswith(held)},
        "outputs": {folder: observe.outputs(folder) for folder in commands.FOLDERS},
        "units": units,
        "mappings": {f: dataclasses.asdict(load_mapping(Path(f))) for f in commands.MAPPINGS},
    }


if __name__ == "__main__":
    assert kitegen.__version__ == "0.2.0", "the stored files have to be the released version's"
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name in GIVEN:
            shutil.copy(HERE / name, scratch)
        store()
        pack(Path(scratch), HERE / "stored.tar.xz", GIVEN)
        write_interface(interface(), HERE / "interface.json")
