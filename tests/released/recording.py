"""What the recorders share. It runs under each release, so it uses only what all of them have."""

import io
import json
import re
import shlex
import subprocess
import sys
import tarfile
from pathlib import Path

import kitegen

CLONE = Path(kitegen.__file__).parent.parent
# The folders' compiled files depend on the machine, and most of acados/ is not ours to keep.
LEFT_OUT = re.compile(r"[^/]+/(lib\w+\.|resources\.json|acados/(?!NOTICE\.md|.*_acados_api\.h))")
_KINDS = {
    bool: "boolean",
    int: "number",
    float: "number",
    str: "text",
    list: "list",
    dict: "object",
}


def keys(value, path=""):
    """The kind of value at each path of a JSON document. The items of a list share one path."""
    found = {path: _KINDS[type(value)]} if path and value is not None else {}
    if isinstance(value, dict):
        for key, item in value.items():
            found = {f"{path}/{key}": "any"} | found | keys(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            found = keys(item, f"{path}[]") | found
    return found


def flags(group):
    """Each command's options, with their choices."""
    return {
        name: {
            flag: list(getattr(option.type, "choices", ()))
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
            if flag.startswith("-")
        }
        for name, command in group.commands.items()
    }


def run(line, folder):
    command = [sys.executable, "-m", "kitegen", *shlex.split(line), "--json"]
    return json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE).stdout)


def keep_samples(folder):
    folder.mkdir()
    for page in (CLONE / "README.md", *(CLONE / "docs").glob("*.md")):
        if samples := re.findall(r"^```(?:sh|python)\n.*?^```\n", page.read_text(), re.M | re.S):
            (folder / page.name).write_text("".join(samples))


def pack(work, file, given):
    """With no dates or owners, so that the same files give the same bytes."""
    names = sorted(path.relative_to(work).as_posix() for path in work.rglob("*") if path.is_file())
    with tarfile.open(file, "w:xz", format=tarfile.USTAR_FORMAT) as archive:
        for name in names:
            if name not in given and "__pycache__" not in name and not LEFT_OUT.match(name):
                content, entry = (work / name).read_bytes(), tarfile.TarInfo(name)
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))


def write_interface(found, file):
    """A line for each command keeps the file short, and its differences readable."""
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f' "{name}": {json.dumps(v, sort_keys=True)}' for name, v in table.items())
        + "\n}"
        for part, table in found.items()
    ]
    file.write_text("{\n" + ",\n".join(parts) + "\n}\n")
