"""How closely the C has to agree with the reference."""

from kitegen.ir.options import Options
from kitegen.ir.path_table import has_choice
from kitegen.reference.choice import Reference
from kitegen.verify.schemes import checks_for

# Errors are absolute for values up to 1, and relative above.
_TOLERANCES = {
    # check: standalone, acados, single precision
    "defaults": (1e-12, 1e-12, 1e-6),
    "weights": (1e-12, 1e-12, 1e-6),
    "limits": (1e-12, 1e-12, 1e-6),
    "model": (1e-12, 1e-12, 2e-6),
    "Jacobians": (1e-12, 1e-12, 2e-6),
    "tuning": (1e-12, 1e-12, 2e-6),
    "wished figure": (1e-12, 1e-12, 2e-6),
    "path": (1e-8, 1e-8, 2e-4),
    "nearest point": (0.0, 0.0, 0.0),
    "predictor": (1e-11, 1e-11, 1e-5),
    "tracker": (1e-11, 1e-11, 1e-4),
    "QP, easy": (1e-6, 2e-4, 1e-3),
    "QP, saturated": (1e-6, 2e-4, 1e-3),
    "QP, outside the window": (1e-6, 2e-4, 1e-3),
    "QP, fallback": (1e-12, 1e-12, 1e-3),
    "QP, softening": (0.0, 0.0, 0.0),
    "modes": (0.0, 0.0, 0.0),
    "screen": (1e-9, 1e-9, 2e-4),
    "signals": (1e-9, 1e-9, 2e-4),
    "measurements": (1e-7, 1e-7, 0.0),
    "inputs": (1e-9, 1e-9, 2e-4),
    "line": (1e-9, 1e-9, 2e-4),
    "choice of path": (1e-9, 1e-9, 2e-4),
    "monitor": (1e-9, 1e-9, 2e-4),
    "stall warning": (1e-9, 1e-9, 2e-4),
    "parking": (1e-9, 1e-9, 2e-4),
    "winch": (1e-9, 1e-9, 1e-3),
    "station": (1e-9, 1e-9, 1e-3),
    "estimator": (1e-7, 1e-7, 1e-3),
    "filter": (1e-7, 1e-7, 0.0),
    "identification": (1e-7, 1e-7, 1e-3),
    "fits": (1e-6, 1e-6, 0.0),
    "forecast": (1e-7, 1e-7, 1e-3),
    "flight, status": (0.0, 0.0, 0.0),
    "flight, command": (1e-6, 2e-4, 1e-3),
    "flight, steering": (1e-6, 2e-4, 1e-3),
    "flight, states": (1e-7, 1e-7, 1e-3),
    "flight, inputs": (1e-6, 2e-4, 1e-3),
    "flight, plan": (1e-6, 2e-4, 1e-3),
    "flight, winch": (1e-6, 2e-4, 1e-3),
    "saved state": (1e-6, 2e-4, 0.0),
    "restore": (0.0, 0.0, 0.0),
    "before init": (1e-12, 1e-12, 1e-6),
    "arithmetic": (3e-7, 3e-7, 2e-6),
    "hard limits": (1e-12, 1e-12, 1e-5),
    "optimality": (1e-6, 2e-4, 1e-3),
    "solver's steps": (1e-6, 0.0, 0.0),
    "closed paths": (1e-8, 1e-8, 2e-4),
    "window": (0.02, 0.02, 0.02),  # rad; its bounds are soft
}
# The stiff step evaluates the model five times, and squares a matrix, with rounding in each.
_STIFF_ROUNDING = 10


def tolerances_for(reference: Reference, options: Options) -> dict[str, float]:
    column = 2 if options.precision == "single" else int(options.backend == "acados")
    tolerances = {name: row[column] for name, row in _TOLERANCES.items()}
    checks_for(reference.problem).adjust(reference, tolerances)
    # Rounding in single precision would decide which fits are taken, and which bounds are met.
    if options.precision == "single":
        tolerances.pop("fits", None)
        tolerances.pop("filter", None)
        del tolerances["measurements"], tolerances["saved state"]
        for name in ("model", "Jacobians", "predictor") if reference.problem.stiffness else ():
            tolerances[name] *= _STIFF_ROUNDING
    if options.precision == "single" or options.backend == "acados":
        del tolerances["solver's steps"]
    problem = reference.problem
    applies = {
        ("winch",): problem.pumping,
        ("flight, winch",): problem.has_winch,
        ("station",): problem.station,
        ("signals",): problem.signals,
        ("wished figure",): problem.moves_path,
        ("measurements",): problem.measurements,
        ("inputs", "flight, inputs"): problem.inputs,
        ("choice of path",): has_choice(problem),
        ("line",): problem.line_state,
        ("flight, states",): problem.is_general,
    }
    idle = {name for names, is_used in applies.items() if not is_used for name in names}
    return {name: tolerance for name, tolerance in tolerances.items() if name not in idle}
