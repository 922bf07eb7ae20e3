"""The packing of bytes, and the identity of a build."""

import re

import pytest

import kitegen as kg
from kitegen import compiler
from kitegen.contract import packing
from kitegen.folder.manifest import read_manifest
from kitegen.ir.options import Options
from kitegen.spec import load_problem

from support import STRICT, run, spec_with, tool


@pytest.mark.parametrize("precision", ["double", "single"])
def test_the_c_packs_and_seals_as_python_does(built, tmp_path, precision):
    (tmp_path / "test.c").write_text("""
        #include <stdio.h>
        #include "paper_bytes.c"
        int main(void) {
            uint8_t bytes[300], *to = paper_bytes_put_u16(paper_bytes_put_u8(bytes, 200), 60000);
            to = paper_bytes_put_float(paper_bytes_put_u32(to, 4000000000u), -0.1f);
            to = paper_bytes_put_real(to, PAPER_PI);
            for (int i = 0; i < 256; i++) to = paper_bytes_put_u8(to, (uint8_t)i);
            const size_t size = (size_t)(paper_bytes_seal(bytes, to) - bytes);
            for (size_t i = 0; i < size; i++) printf("%02x", bytes[i]);
            const uint8_t *from = bytes;
            return !(paper_bytes_take_u8(&from) == 200 && paper_bytes_take_u16(&from) == 60000
                && paper_bytes_take_u32(&from) == 4000000000u
                && paper_bytes_take_float(&from) == -0.1f
                && paper_bytes_take_real(&from) == PAPER_PI
                && paper_bytes_are_intact(bytes, size) && !paper_bytes_are_intact(bytes, size - 1)
                && !paper_bytes_are_intact(bytes, 3)
                && paper_bytes_checksum(paper_bytes_checksum(0, bytes, 7), bytes + 7, 9)
                    == paper_bytes_checksum(0, bytes, 16));
        }
    """)
    run(tool("gcc"), *STRICT, "-I", built(precision=precision), "test.c", cwd=tmp_path)
    data = bytes.fromhex(run(tmp_path / "a.out"))
    numbers = packing.layout("BHIfr", precision).pack(
        200, 60000, 4 * 10**9, -0.1, 3.141592653589793
    )
    assert data == packing.sealed(numbers + bytes(range(256)))
    assert packing.is_intact(data)
    assert not any(packing.is_intact(data[:size]) for size in range(len(data)))


def test_the_header_the_manifest_and_python_give_one_build_id(built):
    stated = re.search(r"#define PAPER_BUILD_ID (0x\w{8})u", (built() / "paper.h").read_text())
    assert int(stated[1], 16) == read_manifest(built()).build_id == kg.load(built()).build_id


def test_the_build_id_follows_the_flight_code_and_its_data(built, tmp_path):
    def build_id(changes, precision="double"):
        problem = load_problem(spec_with(tmp_path, changes))
        return compiler.generate(problem, Options("standalone", precision, "host")).build_id

    same = build_id({})
    assert same == read_manifest(built()).build_id
    assert len({same, build_id({}, "single"), build_id({"0.22": "0.2200001"})}) == 3
