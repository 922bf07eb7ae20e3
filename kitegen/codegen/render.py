"""Puts a controller's sources together: the runtime, the templates and the backend."""

import functools
import hashlib
import math
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import msgspec

from kitegen.codegen import blocks, constants, contract, example, members, printer
from kitegen.codegen.budget import Processor, work_budget
from kitegen.codegen.inputs_prices import InputsSolverPrices
from kitegen.codegen.precision import REAL_TYPES, RealType
from kitegen.codegen.prefix import prefixed
from kitegen.codegen.prices import OneInputPrices
from kitegen.codegen.recipe import Generated
from kitegen.codegen.schemes import features_of, generator_of
from kitegen.codegen.sources import LINK, PROBE, RUNTIME, TEMPLATES, chosen_files
from kitegen.contract import black_box, modes, outputs, probe as probe_blocks, saved, status
from kitegen.ir.options import Options
from kitegen.ir.path_table import summaries
from kitegen.ir.problem import HEADING, UNBOUNDED, Parameter, Problem, Signal
from kitegen.ir.saved_layout import SavedLayout
from kitegen.version import __version__

_GENERATED_BLOCKS = (
    "kg_constants.h",
    "kg_model.h",
    "kg_model.c",
    "kg_saved_fields.h",
    "kg_saved_fields.c",
    "kg_box_layout.h",
)
_features = functools.lru_cache(4)(features_of)


def generate(
    problem: Problem, options: Options, backend: Generated, processor: Processor
) -> Generated:
    """All sources. `backend` is whatever the solver needs beyond our own C."""
    name, context, scheme = problem.name, _context(problem, options), generator_of(problem)
    priced = {each.name.removeprefix("kg_"): each.price for each in context["functions"]}
    solver = (
        InputsSolverPrices(problem, priced)
        if problem.inputs
        else OneInputPrices(problem, priced, scheme.has_stiff_cost)
    )
    prices = scheme.prices(problem, priced, solver)
    budget = work_budget(problem, options, processor, prices)
    context["constants"]["A step's work, in instructions of a Cortex-M4F"] = [
        constants.Constant(*each) for each in budget.constants
    ]
    environment = _environment(problem, REAL_TYPES[options.precision])
    folders = [RUNTIME / "common", RUNTIME / problem.scheme.name, RUNTIME / options.backend]
    chosen = chosen_files(folders, _features(problem))
    runtime = {file: _read(path, problem) for file, path in chosen.items()}
    runtime |= {file: _read(TEMPLATES / f"{file}.j2", problem) for file in _GENERATED_BLOCKS}
    flown, state = blocks.gather_state(runtime)
    context["state_constants"], context["block_constants"] = contract.constants_by_block(
        scheme.rooms, flown, state
    )
    context["further_statuses"] = contract.further_statuses(flown.values())

    linked = [*flown, *(path.name for path in LINK.iterdir() if options.link)]
    sources = tuple(sorted(prefixed(file, name) for file in linked if file.endswith(".c")))
    recipe = msgspec.structs.replace(backend.recipe, native=options.native, sources=sources)
    context["recipe"] = recipe
    context["private_state"] = _compiled(environment, prefixed(state, name)).render(context)
    templates = {path.stem: _read(path, problem) for path in TEMPLATES.glob("*.j2")}
    own_probe = chosen_files([PROBE / problem.scheme.name], _features(problem))
    probe = [*PROBE.glob("kg*"), *own_probe.values()]
    texts = {f"selftest/{prefixed(p.name, name)}": prefixed(_read(p, problem), name) for p in probe}
    templates |= {
        f"selftest/{path.stem}": _read(path, problem) for path in TEMPLATES.glob("selftest/*.j2")
    }

    def rendered(file: str, build_id: int = 0) -> bytes:
        text = prefixed((templates | flown)[file], name)
        if file in templates:
            text = _compiled(environment, text).render(context | {"build_id": build_id})
        return text.encode()

    context["structs"] = members.recorded_structs(rendered("kg.h").decode(), name)
    files = {prefixed(file, name): rendered(file) for file in ("kg.h", *flown)} | backend.files
    build_id = _digest(files)
    around = [file for file in templates if file not in flown]  # The public header is among them.
    files |= {prefixed(file, name): rendered(file, build_id) for file in around}
    files |= {file: text.encode() for file, text in texts.items()}
    return Generated(dict(sorted(files.items())), recipe, budget.worst_step, build_id)


def render_extras(
    problem: Problem, options: Options, folders: Sequence[Path], context: dict[str, Any]
) -> dict[str, bytes]:
    """The C and the rendered templates of these folders, by file name."""
    name = problem.name
    paths = [path for folder in folders for path in folder.iterdir()]
    sources = (path for path in paths if path.suffix in (".c", ".h"))
    texts = {prefixed(p.name, name): prefixed(_read(p, problem), name) for p in sources}
    environment = _environment(problem, REAL_TYPES[options.precision])
    context = _context(problem, options) | context
    for path in (path for path in paths if path.suffix == ".j2"):
        template = _compiled(environment, prefixed(_read(path, problem), name))
        texts[prefixed(path.stem, name)] = template.render(context)
    return {file: text.encode() for file, text in sorted(texts.items())}


def comment_text(text: str) -> str:
    """Text that cannot end, nest or continue the C comment that it stands in."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", printable)


def _digest(files: dict[str, bytes]) -> int:
    """32 bits of SHA-256 over the names and the contents."""
    listing = [(file, hashlib.sha256(files[file]).hexdigest()) for file in sorted(files)]
    return int(hashlib.sha256(repr(listing).encode()).hexdigest()[:8], 16)


def _read(path: Path, problem: Problem) -> str:
    return blocks.specialised(path.read_text(encoding="utf-8"), _features(problem))


def _context(problem: Problem, options: Options) -> dict[str, Any]:
    real, scheme = REAL_TYPES[options.precision], generator_of(problem)
    model = scheme.model(problem, real)
    rates = zip(problem.states, printer.labels(problem.dynamics), strict=True)
    laws = printer.labels(problem.turn_law) if problem.turn_law else []
    functions, stage_functions = model.functions(), model.stage_functions()
    private_functions = model.private_functions()
    lookups = {name: values for each in functions for name, values in each.tables.items()}
    return {
        "name": problem.name,
        "version": __version__,
        "problem": problem,
        "options": options,
        "precision": real,
        "statuses": status.MEANINGS,
        "faults": status.FAULTS,
        "modes": modes.MODES,
        "states": list(modes.Mode),
        "output_fields": outputs.fields_with(_features(problem)),
        "black_box": black_box,
        "saved": saved,
        "saved_layout": SavedLayout(problem, options.precision),
        "probe_blocks": list(probe_blocks.Block),
        "filter": scheme.filter,
        "filter_layout": model.filter_layout,
        "sizes": [*constants.sizes(problem, real), *scheme.sizes(problem, model)],
        "constants": constants.constants(problem, model, real)
        | scheme.constants(problem, model, real),
        "tables": [*constants.tables(problem), *scheme.tables(problem)],
        "stored_paths": summaries(problem),
        "row_labels": constants.row_labels(problem),
        "dynamics_labels": [f"{state.name}' = {rate}" for state, rate in rates]
        + [f"{HEADING}' = {law}" for law in laws],
        "model_functions": functions,
        "lookups": [constants.Table(f"{name}[{len(v)}]", list(v)) for name, v in lookups.items()],
        "private_functions": private_functions,
        "functions": [*functions, *stage_functions, *private_functions],
        "stage_functions": stage_functions,
        "example": example.figures(problem, real),
    }


def _environment(problem: Problem, real: RealType) -> jinja2.Environment:
    features = tuple(_features(problem).items())
    return _environment_for(problem.name, problem.scheme.name, features, real)


@functools.lru_cache(256)
def _compiled(environment: jinja2.Environment, text: str) -> jinja2.Template:
    """Compiling a template takes far longer than rendering it."""
    return environment.from_string(text)


@functools.lru_cache(16)
def _environment_for(
    name: str, scheme: str, features: tuple[tuple[str, bool], ...], real: RealType
) -> jinja2.Environment:
    def template(file: str) -> str | None:
        """Under "scheme/" lie the parts that differ between the schemes."""
        path = TEMPLATES / file.replace("scheme/", f"{scheme}/")
        if not path.exists():
            return None
        return prefixed(blocks.specialised(path.read_text(encoding="utf-8"), dict(features)), name)

    def remark(text: str) -> str:
        """A C comment of our own text, on as many lines as it needs."""
        lines = textwrap.wrap(text.replace("`", ""), 94)
        return f"/* {lines[0]} */" if len(lines) == 1 else "\n * ".join(["/*", *lines]) + "\n */"

    def number(value: int | float) -> str:
        text = str(int(value)) if isinstance(value, int) else real.literal(value)
        return f"({text})" if value < 0 else text

    def element(value: float) -> str:
        if math.isinf(value):
            return prefixed("-KG_UNBOUNDED" if value < 0 else "KG_UNBOUNDED", name)
        return real.literal(value)

    def array(table: constants.Table) -> str:
        values = map(str if table.c_type == "int" else element, table.values)
        head = prefixed(f"static const {table.c_type} {table.declaration}", name)
        line = f"{head} = {{{', '.join(values)}}};"
        return textwrap.fill(line, 100, subsequent_indent="    ", break_on_hyphens=False)

    def described(parameter: Parameter | Signal) -> str:
        bounded = parameter.upper < UNBOUNDED
        bounds = f"{parameter.lower:g} to {parameter.upper:g}" if bounded else "unbounded"
        bounds = "give or take whole turns" if parameter.wraps else bounds
        return comment_text(f"{parameter.unit}; {bounds}" if parameter.unit else bounds)

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(template),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        real=real.literal, number=number, array=array, described=described, comment=comment_text
    )
    environment.filters.update(remark=remark, words=status.words)
    return environment
