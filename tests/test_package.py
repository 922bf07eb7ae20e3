import re
import shutil
import sys
import venv
import zipfile
from importlib import metadata

import pytest
from packaging.requirements import Requirement

from samples import README, run_samples_installed, samples_of
from support import LICENCES, ROOT, edit, run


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


def test_the_wheel_holds_the_licences_of_its_libraries(wheel):
    with zipfile.ZipFile(wheel) as archive:
        held = re.findall(r"_acados/lib/libkitegen_(\w+)", " ".join(archive.namelist()))
        assert set(held) == set(LICENCES)
        for library, words in LICENCES.items():
            assert words in archive.read(f"kitegen/_acados/licenses/{library}.txt")


def lend(requirements, site, extra=""):
    """Links just these packages and what they need from our environment, to spare fetching them."""
    for needed in map(Requirement, requirements or ()):
        if needed.marker is None or needed.marker.evaluate({"extra": extra}):
            package = metadata.distribution(needed.name)
            for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
                if not (site / top).exists():
                    (site / top).symlink_to(package.locate_file(top))
            for wanted in needed.extras or [""]:
                lend(package.requires, site, wanted)


def test_an_installed_wheel_runs_the_readme_outside_the_checkout(wheel, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # Compile what is used, once.
    monkeypatch.delenv("PYTHONPATH", raising=False)
    home = tmp_path / "my kite's folder"
    venv.create(home / "env", symlinks=True)
    python, command = home / "env/bin/python", home / "env/bin/kitegen"
    information = next(p for p in zipfile.Path(wheel).iterdir() if p.name.endswith(".dist-info"))
    declared = metadata.PathDistribution(information).requires
    lend(declared, next(home.glob("env/lib/*/site-packages")))
    # With no index, this also fails unless what is lent meets every requirement.
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-index",
        "--no-compile",
        wheel,
    )

    run_samples_installed(samples_of(README.read_text()), home, python.parent)
    assert "<svg" in (home / "flight.html").read_text()

    run(command, "init", "coarse.py", cwd=home)
    # What is on trial is the installation, so the same flights are sampled more coarsely.
    edit(home / "coarse.py", {"sample_time=0.01": "sample_time=0.05", "horizon=80": "horizon=16"})
    run(command, "build", "coarse.py", "--backend", "acados", "-o", "acados", cwd=home)
    # casadi's own HPIPM and BLASFEO must neither be replaced nor get in acados's way.
    script = """if True:
        import casadi, kitegen, kitegen.cli, sys
        assert kitegen.__file__.startswith(sys.prefix)
        assert kitegen.cli.main(["verify", "acados"], standalone_mode=False) == 0
        assert casadi.has_nlpsol("ipopt") and casadi.has_conic("hpipm")
        print(kitegen.load("acados").step(0.5, 0, 90, 0).ok)
    """
    assert run(python, "-c", script, cwd=home).split()[-1] == "True"
