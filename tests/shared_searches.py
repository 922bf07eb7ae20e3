"""Lets a run search each path once, whichever test, worker or sample of the manual needs it."""

import os

from shared_store import once

from kitegen import presets
from kitegen.paths import search

# Set for the tests of the search itself, which share only the presets' paths.
PRESETS_ONLY = "KITEGEN_TEST_OWN_SEARCHES"
_PRESETS_WITH_A_SEARCH = {
    name for name in presets.NAMES if "kg.OptimalPath(" in presets.preset_file(name).read_text()
}
_searched = search._searched


def share_searches():
    search._searched = _searched_once


def _searched_once(problem, task, progress):
    """Searches count as the same if a rebuild would take the paths of one for the other's."""
    if os.environ.get(PRESETS_ONLY) and problem.name not in _PRESETS_WITH_A_SEARCH:
        return _searched(problem, task, progress)

    key = "paths", search._origin(problem, task.request, [])
    paths, warnings, labels = once(key, lambda: (*_searched(problem, task, progress), task.labels))
    if (
        warnings or paths[0].notes
    ) and labels != task.labels:  # They may name the lines of another file.
        return _searched(problem, task, progress)
    return paths, warnings
