"""A call of each command of 0.1.0, to be made in a copy of the stored files."""

# By the folder that they work on. Each gives its JSON under its own name.
ON_A_FOLDER = {
    "verify": "verify {folder}",
    "simulate": "simulate {folder} --scenario scenario.toml --record again.csv",
    "campaign": "campaign {folder} --flights 3 --set duration=6 --jobs 1 --worst 1",
    "replay": "replay {folder} recording.csv --ahead 0.5",
    "export": "export {folder} --fmu unit.fmu",
}
OTHERS = {
    "init": "init new.py --preset downloop",
    "tune": "tune --gain 1 --delay 0.7",
    "doctor": "doctor",
    "identify": "identify recording.csv --spec robust -o refitted.py --plot fit.png",
    "build": "build fitted.py --backend standalone -o new",
    "build for a target": "build language.py --target target.toml -o new-board",
    "build over budget": "build over_budget.py --target cortex-m4f -o too-large",
    "selftest": "verify cortex-m --selftest vectors.c",
    "bench": "bench --quick --repeats 1",
    "error": "verify absent",
}
