"""Lets a run search each path once, whichever test, worker or sample of the manual needs it."""

import functools
import os

from shared_store import once

from kitegen import presets
from kitegen.dsl.lower import lower
from kitegen.paths import search
from kitegen.spec import controller_of

# Set for the tests of the search itself, which share only the presets' paths.
PRESETS_ONLY = "KITEGEN_TEST_OWN_SEARCHES"
_search = search.with_path_found


def share_searches():
    search.with_path_found = _with_path_found


def _with_path_found(problem, request, labels, progress, earlier=()):
    def found():
        return _search(problem, request, labels, progress, earlier)

    if os.environ.get(PRESETS_ONLY) and (problem, request) != _preset(problem.name):
        return found()
    return once(("path", problem, request, labels), found)


@functools.cache
def _preset(name):
    """Its problem and its request for a path, if it is a preset that has one."""
    controller = controller_of(name) if name in presets.NAMES else None
    if controller is None or not hasattr(controller.path, "request"):
        return None
    return lower(controller), controller.path.request(controller.model)
