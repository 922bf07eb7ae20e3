"""Little-endian bytes and their checksum, as `kg_bytes.h` writes and reads them."""

import struct
import zlib

CHECKSUM = struct.Struct("<I")


def layout(codes: str, precision: str = "double") -> struct.Struct:
    """Of `struct`'s codes, with no padding. The code `r` stands for a real of this precision."""
    return struct.Struct("<" + codes.replace("r", "f" if precision == "single" else "d"))


def sealed(content: bytes) -> bytes:
    """These bytes, and then their CRC-32."""
    return content + CHECKSUM.pack(zlib.crc32(content))


def is_intact(data: bytes) -> bool:
    """Whether these bytes end with the checksum of the others."""
    return sealed(data[: -CHECKSUM.size]) == data
