"""A call of each command of 0.2.0, to be made in a copy of the stored files."""

# How each folder was built, and how it is flown.
FOLDERS = {
    "autopilot": "autopilot.py --target cortex-m4f",
    "pumping": "pumping.py --backend standalone",
    "live": "live.py --backend acados",
}
FLIGHTS = {
    "autopilot": "--scenario park --set duration=150",
    "pumping": "--scenario scenario.toml",
    "live": "--scenario steady --set duration=20 --set kite.model=kinematic "
    "--set 'signals.airspeed.value=[[0, 20], [20, 22]]'",
}
RECORDED = "--scenario steady --set duration=20"
SPECS = ("autopilot.py", "pumping.py", "live.py", "language.py", "fitted.py")
MAPPINGS = {
    "rig.toml": "rig.csv --spec pumping.py --column time=Tick --unit time=ms --column theta=Polar "
    "--unit theta=deg --from-zenith --column phi=Az --unit phi=deg --column steering=Servo "
    "--offset steering=1500 --unit steering=0.002 --column tether_force=Load "
    "--unit tether_force=kN --column phase=Mode --traction 2 --encoding cp1252",
    "position.toml": "position.xlsx --sheet flight --anchor 10,20,2 --wind-from 270 --all-traction",
}

# Each gives its JSON under its own name and the folder's.
ON_A_FOLDER = {
    "verify": "verify {folder}",
    "simulate": "simulate {folder} {flight} --record again.csv",
    "campaign": "campaign {folder} {flight} --flights 3 --jobs 1 --worst 1",
    "replay": "replay {folder} recording.csv --ahead 0.5",
    "export": "export {folder} --fmu unit.fmu",
}
OTHERS = {
    "init": "init new.py --preset pumping",
    "inspect rig.toml": "inspect rig.csv --spec pumping.py --mapping rig.toml --plot rig.png",
    "inspect position.toml": "inspect position.xlsx --mapping position.toml",
    "tune": "tune --spec autopilot.py",
    "doctor": "doctor --target cortex-m4f",
    "identify": "identify recording.csv --spec pumping.py --steering-limit 3 --steering-rate 6 "
    "-o refitted.py",
    "build for a target": "build language.py --target cortex-m4f -o station",
    "bench": "bench --quick --repeats 1",
}


def on_folder(command, folder):
    line = ON_A_FOLDER[command].format(folder=folder, flight=FLIGHTS[folder])
    return line + " --coverage" * ((command, folder) == ("verify", "live"))
