import re
import shutil
import sys
import zipfile

import pytest

from kitegen import presets

from support import ROOT, run


def test_help_imports_nothing_heavy():
    script = (
        "import sys, kitegen.cli; print({'casadi', 'numpy', 'scipy', 'jinja2'} & set(sys.modules))"
    )
    assert run(sys.executable, "-c", script).strip() == "set()"


@pytest.fixture(scope="module")
def sources():
    files = run("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines()
    return [file for file in files if (ROOT / file).is_file()]


@pytest.fixture(scope="module")
def wheel(sources, tmp_path_factory):
    """Built from a copy, since building rewrites the bundled acados in place."""
    folder = tmp_path_factory.mktemp("wheel")
    for file in sources:
        (folder / "source" / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / file, folder / "source" / file)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, folder / "source")
    shutil.rmtree(folder / "source")
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_package_the_runtime_and_the_templates(wheel, sources):
    places = {"kitegen": "", "c_runtime": "kitegen/_shipped/", "templates": "kitegen/_shipped/"}
    expected = {places[top] + file for file in sources if (top := file.split("/")[0]) in places}
    with zipfile.ZipFile(wheel) as archive:
        held = set(archive.namelist())
    assert {name for name in held if not re.match(r"kitegen(/_acados/|-)", name)} == expected


def test_an_installed_wheel_works_outside_the_checkout(wheel, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # Compile what is used, once.
    home = tmp_path / "my kite's folder"
    run(sys.executable, "-m", "venv", home / "env")
    python, command = home / "env/bin/python", home / "env/bin/kitegen"
    run(python, "-m", "pip", "install", "--no-compile", wheel)

    for backend in ("acados", "standalone"):
        run(command, "build", presets.DEFAULT, "--backend", backend, "-o", backend, cwd=home)
        run(command, "verify", backend, cwd=home)
    # casadi's own HPIPM and BLASFEO must neither be replaced nor get in acados's way.
    script = """if True:
        import casadi, kitegen
        assert casadi.has_nlpsol("ipopt") and casadi.has_conic("hpipm")
        print(kitegen.load("acados").step(0.5, 0, 90, 0).ok)
    """
    assert run(python, "-c", script, cwd=home).split()[-1] == "True"
