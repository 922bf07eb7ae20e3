"""The self-test as a file, for a real board."""

import shutil
import tempfile
from pathlib import Path

from kitegen.files import replacing, write_text
from kitegen.folder.manifest import read_manifest
from kitegen.verify.checks import Omissions, reference_vectors, warn_of_omissions
from kitegen.verify.selftest import link_selftest, toolchain_of
from kitegen.verify.test_vectors import PackedVectors


def write_selftest(folder: Path, file: Path) -> Omissions:
    """The linked program, or for a file that ends in .c the vectors' source."""
    manifest = read_manifest(folder)
    toolchain = toolchain_of(folder, manifest)
    manifest.require_foreign(folder, file)
    vectors, tolerances = reference_vectors(manifest)
    omissions = warn_of_omissions(folder, manifest, tolerances)
    source = PackedVectors(vectors, tolerances, folder, manifest).source()
    if file.suffix == ".c":
        write_text(file, source)
        return omissions
    with tempfile.TemporaryDirectory(prefix="kitegen-") as scratch, replacing(file) as draft:
        program = Path(scratch, "selftest.elf")
        link_selftest(toolchain, folder, manifest, source, program)
        shutil.copyfile(program, draft)
        if draft != file:
            shutil.copymode(program, draft)
    return omissions
