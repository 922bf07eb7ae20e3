"""Writes stored.tar.xz and interface.json, under a clone at d25ff8d. See ../README.md."""

import shutil
import tempfile
from pathlib import Path

import kitegen
from kitegen.cli import main

from released.recording import CLONE, flags, keep_samples, keys, pack, run, write_interface
from released.v0_1 import commands

HERE = Path(__file__).parent
GIVEN = ("scenario.toml", "target.toml", "language.py")
FOLDERS = {
    "standalone": "paper --backend standalone",
    "acados": "paper --backend acados",
    "cortex-m": "robust --target cortex-m4f",
    "board": "language.py --target target.toml",
}


def store(work):
    def must(line):
        assert "error" not in run(line, work), line

    for folder, words in FOLDERS.items():
        must(f"build {words} -o {folder}")
        must(f"campaign {folder} --flights 2 --set duration=6 --jobs 1")
    must("campaign standalone --flights 2 --scenario scenario.toml --jobs 1 --results kept.jsonl")
    must("simulate standalone --scenario gust --set duration=30 --record recording.csv")
    must("identify recording.csv --spec robust -o fitted.py")
    spec = (work / "language.py").read_text()
    (work / "over_budget.py").write_text(spec.replace("flash=256 * 1024", "flash=1024"))
    shutil.copy(CLONE / "kitegen/acados/child.py", work / "acados_generator.py")
    keep_samples(work / "manual")


def interface(work):
    answers = {name: run(line, work) for name, line in commands.OTHERS.items()}
    for folder in ("standalone", "acados", "cortex-m"):
        for name, line in commands.ON_A_FOLDER.items():
            answers[f"{name} {folder}"] = run(line.format(folder=folder), work)
    assert {name for name in answers if "error" in answers[name]} == {"error", "build over budget"}
    flights = ("simulate", "campaign", "replay")
    return {
        "flags": flags(main),
        "checks": {c["name"]: c["tolerance"] for c in answers["verify standalone"]["checks"]},
        "keys": {name: keys(answer) for name, answer in answers.items()},
        "answers": {name: answer for name, answer in answers.items() if name.startswith(flights)},
    }


if __name__ == "__main__":
    assert kitegen.__version__ == "0.1.0", "the stored files have to be the released version's"
    with tempfile.TemporaryDirectory() as scratch:
        for name in GIVEN:
            shutil.copy(HERE / name, scratch)
        store(Path(scratch))
        pack(Path(scratch), HERE / "stored.tar.xz", GIVEN)
        found = interface(Path(scratch))
    write_interface(found, HERE / "interface.json")
