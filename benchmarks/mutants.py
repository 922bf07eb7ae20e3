"""How many one-token bugs in the flight C does `kitegen verify` catch?

    python benchmarks/mutants.py paper --count 200 --seed 3

Each mutant changes one token, drawn evenly from all that can be changed in the C that flies. The
vectors are verify's own, made once. Only what the change touches is compiled again, unoptimised,
and a run ends at its first miss. A crash or a hang counts as caught, as it does in verify. A mutant
that does not compile or link, or leaves the machine code as it was, is drawn again.
"""

import ctypes
import multiprocessing
import os
import random
import re
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np

import kitegen as kg
from kitegen.cli.measured import measured
from kitegen.cli.output import report, table
from kitegen.folder.manifest import read_manifest
from kitegen.targets import host
from kitegen.verify.checks import reference_vectors
from kitegen.verify.worker import bounds_flags, probe_source

TIME_LIMIT = 60  # s; a sound run takes about one
SWAPS = {
    **dict.fromkeys(["<", "<="], ">"),
    **dict.fromkeys([">", ">="], "<"),
    **{"+": "-", "-": "+", "*": "/", "/": "*", "+=": "-=", "-=": "+=", "*=": "/=", "|=": "&="},
    **{"==": "!=", "!=": "==", "&&": "||", "||": "&&", "|": "&", "!": ""},
    **{"true": "false", "false": "true"},
}
CALL_SWAPS = {"_min": "_max", "_max": "_min", "_sin": "_cos", "_cos": "_sin"}
TOKEN = re.compile(
    r"/\*.*?\*/|^#(?!define)[^\n]*|\d[\d.]*(?:e[-+]?\d+)?\w*|\w+|->|\+\+|--|&&|\|\||[-+*/|<>=!]=|\S",
    re.S | re.M,
)


@dataclass(frozen=True)
class Mutant:
    file: str
    position: int
    old: str
    new: str

    def applied(self, text: str) -> str:
        return text[: self.position] + self.new + text[self.position + len(self.old) :]

    def described(self, text: str) -> str:
        marked = Mutant(self.file, self.position, self.old, f"[{self.old} -> {self.new}]")
        number = text.count("\n", 0, self.position)
        return f"{self.file}:{number + 1}: {marked.applied(text).splitlines()[number].strip()}"


def mutants_of(file: str, text: str) -> Iterator[Mutant]:
    for match in TOKEN.finditer(text):
        old, start = match.group(), match.start()
        new = SWAPS.get(old, old[:-4] + CALL_SWAPS.get(old[-4:], old[-4:]))
        if old.isdigit():
            new = str(int(old) + 1)
        elif re.fullmatch(r"\d[\d.]*(e[-+]?\d+)?", old):
            new = repr(2 * float(old) or 1.0)
        elif old == "<" and "for (" in text[text.rfind("\n", 0, start) : start]:
            new = "<="
        if new != old:
            yield Mutant(file, start, old, new)


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, read_manifest(folder)
        self._compiler = [*host.find_compiler(), "-std=c99", "-fPIC", "-w", "-iquote", "."]
        self._checks = bounds_flags()
        sources = [*self.manifest.recipe.sources, probe_source(self.manifest)]
        self._fast = {source: self._compile(source, "-O2", "fast") for source in sources}
        self._plain = {s: self._compile(s, "-O0", "plain").read_bytes() for s in sources}
        self._needs = {s: host.run_tool([*self._compiler, "-MM", s], folder) for s in sources}
        vectors, tolerances = reference_vectors(self.manifest)
        self._cases = []
        for vector in vectors:
            groups = [(tolerances[name], np.ravel(values)) for name, values in vector.expected]
            wanted = np.concatenate([[], *(values for _, values in groups)])
            allowed = np.concatenate([[], *(np.full(len(v), bound) for bound, v in groups)])
            compared = np.flatnonzero(np.isfinite(wanted))
            allowed = (allowed * np.maximum(1, np.abs(wanted)))[compared]
            given = np.array(vector.inputs, float).tobytes()
            self._cases.append((int(vector.block), given, compared, wanted[compared], allowed))
        if not self._passes(self._fast):
            raise SystemExit("the sources fail as they are")

    def is_caught(self, mutant: Mutant) -> bool | None:
        """None if it is no mutant at all."""
        path = self.folder / mutant.file
        text, changed = path.read_text(), {}
        path.write_text(mutant.applied(text))
        try:
            for source, needs in self._needs.items():
                if mutant.file in needs:
                    made = self._compile(source, "-O0", "mutant")
                    if made.read_bytes() != self._plain[source]:
                        changed[source] = made
            return not self._passes(self._fast | changed) if changed else None
        except host.CompileError:
            return None
        finally:
            path.write_text(text)

    def _compile(self, source: str, level: str, tag: str) -> Path:
        made = self.folder / f"{Path(source).stem}.{tag}.o"
        host.run_tool(
            [*self._compiler, *self._checks, level, "-c", source, "-o", str(made)], self.folder
        )
        return made

    def _passes(self, objects: dict[str, Path]) -> bool:
        binary, files = self.folder / "mutant.so", list(map(str, objects.values()))
        host.link_shared(host.find_compiler(), self.folder, self.manifest.recipe, files, binary)
        child = multiprocessing.get_context("fork").Process(target=self._run, args=[binary])
        child.start()
        child.join(TIME_LIMIT)
        child.kill()
        child.join()
        return child.exitcode == 0

    def _run(self, binary: Path) -> None:
        library, name = ctypes.CDLL(str(binary)), self.manifest.problem.name
        probe, out = library[f"{name}_probe"], np.zeros(4096)
        memory = ctypes.create_string_buffer(library[f"{name}_probe_size"]())
        address = ctypes.c_void_p(out.ctypes.data)
        for block, given, compared, wanted, allowed in self._cases:
            probe(memory, block, given, address)
            if not (np.abs(out[compared] - wanted) <= allowed).all():
                os._exit(1)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.argument("spec")
@click.option("--count", type=click.IntRange(min=1), default=200)
@click.option("--seed", default=3)
@measured
def main(spec: str, count: int, seed: int) -> None:
    scratch = tempfile.mkdtemp(prefix="kitegen-")
    try:
        kg.build(spec, folder := Path(scratch, "build"), backend="standalone")
        bench = Bench(folder)
        # The public header holds the sizes and the bits that verify itself goes by.
        # The black box computes nothing, so verify has no vectors for it.
        name = bench.manifest.problem.name
        spared = ("main.c", f"{name}.h", *(p.name for p in folder.glob(f"{name}_box*")))
        texts = {
            p.name: p.read_text() for p in sorted(folder.glob("*.[ch]")) if p.name not in spared
        }
        mutants = [mutant for file, text in texts.items() for mutant in mutants_of(file, text)]
        random.Random(seed).shuffle(mutants)
        verdicts: list[bool] = []
        while mutants and len(verdicts) < count:
            if (is_caught := bench.is_caught(mutant := mutants.pop())) is not None:
                verdicts.append(is_caught)
            if is_caught is False:
                click.echo(f"survived: {mutant.described(texts[mutant.file])}", err=True)
    finally:
        shutil.rmtree(scratch)
    result = {"spec": spec, "mutants": len(verdicts), "caught": sum(verdicts)}
    report(result, table(list(result), [list(result.values())]))


if __name__ == "__main__":
    main()
