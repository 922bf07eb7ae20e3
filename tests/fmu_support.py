"""What the tests of exported units share."""

import tempfile

import fmpy
from fmpy.fmi2 import FMU2Slave

from support import kitegen


class Unit:
    """An FMU under FMPy, with its variables by name."""

    def __init__(self, file, **values):
        description = fmpy.read_model_description(file)
        self.variables = {variable.name: variable for variable in description.modelVariables}
        self.fmu = FMU2Slave(
            guid=description.guid,
            # A new folder each time: to unpack over a loaded library crashes the process.
            unzipDirectory=fmpy.extract(file, tempfile.mkdtemp(dir=file.parent)),
            modelIdentifier=description.coSimulation.modelIdentifier,
        )
        self.fmu.instantiate()
        self.start(**values)

    def start(self, start_time=0.0, stop_time=None, **values):
        self.time = start_time
        self.fmu.setupExperiment(startTime=start_time, stopTime=stop_time)
        self.set(**values)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def set(self, **values):
        for name, value in values.items():
            variable = self.variables[name]
            getattr(self.fmu, f"set{variable.type}")([variable.valueReference], [value])

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self.fmu, f"get{variable.type}")([variable.valueReference])[0]

    def step(self, duration=0.01, **inputs):
        self.set(**inputs)
        self.fmu.doStep(self.time, duration)
        self.time += duration
        return self["steering"]


def export(folder, file):
    kitegen("export", folder, "--fmu", file)
    return file
