"""The largest preset fits a small microcontroller."""

import json

from cross_support import cross_built


def test_optimal_fits_a_cortex_m4f():
    resources = json.loads((cross_built("cortex-m4f", "optimal") / "resources.json").read_text())
    assert resources["flash"] <= 192 * 1024
    assert resources["state"] <= 64 * 1024
    assert resources["worst_step"]["instructions"] <= 500_000
