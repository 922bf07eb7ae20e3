"""The toy kite of the examples has no weight, and has to do for a spec whose kite has."""

import kitegen as kg

from support import run, spec_with, tool

V3 = {
    "nominal=90.0": "nominal=250.0",
    '"alpha_L", 0.22': '"alpha_L", 0.115',
    '"alpha_G", 0.01': '"alpha_G", 0.0304',
    '"alpha_W", 0.045': '"alpha_W", 0.0106',
    "gain=1.0": "gain=6.6",
    "delay=0.7": "delay=0.21",
    "limit=3.0": "limit=0.6",
    "rate_limit=6.0": "rate_limit=0.2",
    "sag=0.2": "sag=0.46",
    "reference_speed=0.18": "reference_speed=0.0975",
}


def test_the_example_of_a_heavy_kite_flies_without_a_fault(tmp_path):
    folder = tmp_path / "out"
    kg.build(spec_with(tmp_path, V3, "autopilot"), folder, backend="standalone")
    linked = *folder.glob("*.so"), f"-Wl,-rpath,{folder}", "-lm"
    run(tool("gcc"), folder / "main.c", *linked, cwd=tmp_path)
    printed = run("sh", "-c", "./a.out 2>&1", cwd=tmp_path)
    assert "# figure" in printed and "status" not in printed
