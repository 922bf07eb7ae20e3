import sys

from kitegen import presets

from support import ROOT, run


def test_help_imports_nothing_heavy():
    script = (
        "import sys, kitegen.cli; print({'casadi', 'numpy', 'scipy', 'jinja2'} & set(sys.modules))"
    )
    assert run(sys.executable, "-c", script).strip() == "set()"


def test_an_installed_wheel_works_outside_the_checkout(tmp_path):
    """The wheel is built from a copy, since building rewrites the bundled acados in place."""
    home = tmp_path / "my kite's folder"
    for file in run("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / file).is_file():
            (tmp_path / "source" / file).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "source" / file).write_bytes((ROOT / file).read_bytes())
    run(sys.executable, "-m", "venv", home / "env")
    python, command = home / "env/bin/python", home / "env/bin/kitegen"
    run(python, "-m", "pip", "install", "--no-compile", tmp_path / "source")
    (tmp_path / "source").rename(tmp_path / "gone")

    for backend in ("acados", "standalone"):
        run(command, "build", presets.DEFAULT, "--backend", backend, "-o", backend, cwd=home)
    run(command, "verify", "acados", cwd=home)
    # casadi's own HPIPM and BLASFEO must neither be replaced nor get in acados's way.
    script = """if True:
        import casadi, kitegen
        assert casadi.has_nlpsol("ipopt") and casadi.has_conic("hpipm")
        print(kitegen.load("acados").step(0.5, 0, 90, 0).ok)
    """
    assert run(python, "-c", script, cwd=home).split()[-1] == "True"
