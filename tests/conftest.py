import functools
import os

# The reference's matrices are small, and threads only fight the other test workers.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from shared_searches import PRESETS_ONLY

import kitegen as kg
from kitegen.acados import installation
from kitegen.verify import cache

from support import unavailable

pytest_plugins = ["compiler_cache", "sharing", "slow"]
pytest.register_assert_rewrite("released.release")


@pytest.fixture(autouse=True, scope="module")
def search_afresh_where_the_search_is_tested(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.path.parent.name == "paths" or request.path.name == "test_optimize.py":
            patch.setenv(PRESETS_ONLY, "1")
        yield


@pytest.fixture
def own_vectors():
    """For a test that changes how `verify` makes its vectors: it shares none."""
    shared = cache.use(cache.InMemory(4))
    yield
    cache.use(shared)


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The folder of a preset's build. It is shared, so copy it before changing it."""

    @functools.cache
    def folder_of(preset="paper", backend="standalone", precision="double"):
        if backend == "acados" and not installation.is_usable():
            unavailable("acados is not bundled for this platform")
        folder = tmp_path_factory.mktemp(f"{preset} {backend} ")
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("KITEGEN_TEST_HASTE", "")  # See compiler_cache.py.
            kg.build(preset, folder, backend=backend, precision=precision)
        return folder

    return folder_of


@pytest.fixture(params=["standalone", "acados"])
def backend(request):
    if request.param == "acados" and not installation.is_usable():
        unavailable("acados is not bundled for this platform")
    return request.param


@pytest.fixture(params=["standalone", "acados", "reference"])
def kind(request):
    return request.param


@pytest.fixture
def make(built, kind):
    """Makes a preset's controller, once of each kind."""
    return lambda preset="paper": (
        kg.load_reference(preset) if kind == "reference" else kg.load(built(preset, kind))
    )
