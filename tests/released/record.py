"""Writes stored.tar.xz and interface.json. Run it with the Python of a clone at d25ff8d."""

import io
import json
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import commands

import kitegen
from kitegen.cli import main

HERE, CLONE = Path(__file__).parent, Path(kitegen.__file__).parent.parent
GIVEN = ("scenario.toml", "target.toml", "language.py")
FOLDERS = {
    "standalone": "paper --backend standalone",
    "acados": "paper --backend acados",
    "cortex-m": "robust --target cortex-m4f",
    "board": "language.py --target target.toml",
}
# The folders' compiled files depend on the machine, and most of acados/ is not ours to keep.
LEFT_OUT = re.compile(r"[^/]+/(lib\w+\.|resources\.json|acados/(?!NOTICE\.md|.*_acados_api\.h))")


def run(line, folder):
    command = [sys.executable, "-m", "kitegen", *shlex.split(line), "--json"]
    return json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE).stdout)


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
    (work / "manual").mkdir()
    for page in (CLONE / "README.md", *(CLONE / "docs").glob("*.md")):
        if samples := re.findall(r"^```(?:sh|python)\n.*?^```\n", page.read_text(), re.M | re.S):
            (work / "manual" / page.name).write_text("".join(samples))


def pack(work, file):
    """With no dates or owners, so that the same files give the same bytes."""
    names = sorted(path.relative_to(work).as_posix() for path in work.rglob("*") if path.is_file())
    with tarfile.open(file, "w:xz", format=tarfile.USTAR_FORMAT) as archive:
        for name in names:
            if name not in GIVEN and "__pycache__" not in name and not LEFT_OUT.match(name):
                content, entry = (work / name).read_bytes(), tarfile.TarInfo(name)
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))


def interface(work):
    answers = {name: run(line, work) for name, line in commands.OTHERS.items()}
    for folder in ("standalone", "acados", "cortex-m"):
        for name, line in commands.ON_A_FOLDER.items():
            answers[f"{name} {folder}"] = run(line.format(folder=folder), work)
    assert {name for name in answers if "error" in answers[name]} == {"error", "build over budget"}
    flights = ("simulate", "campaign", "replay")
    return {
        "flags": commands.flags(main),
        "checks": {c["name"]: c["tolerance"] for c in answers["verify standalone"]["checks"]},
        "keys": {name: commands.keys(answer) for name, answer in answers.items()},
        "answers": {name: answer for name, answer in answers.items() if name.startswith(flights)},
    }


if __name__ == "__main__":
    assert kitegen.__version__ == "0.1.0", "the stored files have to be the released version's"
    with tempfile.TemporaryDirectory() as scratch:
        for name in GIVEN:
            shutil.copy(HERE / name, scratch)
        store(Path(scratch))
        pack(Path(scratch), HERE / "stored.tar.xz")
        found = interface(Path(scratch))
    # A line for each command keeps the file short, and its differences readable.
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f' "{name}": {json.dumps(v, sort_keys=True)}' for name, v in table.items())
        + "\n}"
        for part, table in found.items()
    ]
    (HERE / "interface.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
