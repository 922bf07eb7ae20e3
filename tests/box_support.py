"""Recording a black box, and spoiling one."""

import math

from kitegen.bindings.black_box import BoxCalls
from kitegen.bindings.controller import CompiledController
from kitegen.bindings.library import open_built
from kitegen.contract.black_box import HEAD, SYNC
from kitegen.contract.packing import sealed
from kitegen.folder.manifest import read_manifest

from support import PaperKite


class Recorder:
    """A controller whose calls go through its box, and a kite for it to steer."""

    def __init__(self, folder, **options):
        manifest, self.bytes, self.steps = read_manifest(folder), bytearray(), 0
        self.calls = BoxCalls(open_built(folder, manifest), folder, manifest, self.bytes, **options)
        self.controller = CompiledController(manifest.problem, self.calls)
        self.kite = PaperKite.on_path(self.controller)

    def fly(self, steps, **wrong):
        """`wrong` replaces readings. Returns the last output."""
        for self.steps in range(self.steps + 1, self.steps + steps + 1):  # noqa: B020
            read = {"theta": self.kite.theta, "phi": self.kite.phi, "line_length": 90.0}
            if self.controller.problem.pumping:
                read["tether_force"] = 600 + 20 * math.sin(self.steps / 7)
            output = self.controller.step(**read | wrong)
            self.kite.advance(output.steering)
        return output


def packed(frame, payload=None):
    """A frame as bytes again, with a sound checksum."""
    payload = frame.payload if payload is None else payload
    return sealed(HEAD.pack(SYNC, frame.kind, frame.calls, len(payload), frame.steps) + payload)
