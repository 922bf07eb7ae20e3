"""Telling a file's format by its first bytes."""

import re
import struct
from typing import NamedTuple

from kitegen.errors import InputError
from kitegen.logs.black_box import is_black_box
from kitegen.logs.formats import tlog
from kitegen.logs.source import encoding_of

TEXT, EXCEL = "text", "Excel"
START = 4200  # So many bytes tell the format.
MCAP, SQLITE = b"\x89MCAP0\r\n", b"SQLite format 3\0"


class Format(NamedTuple):
    kind: str
    reader: str = ""  # Its module and class.
    is_text: bool = False


_HDF5 = b"\x89HDF\r\n\x1a\n"
_USER_BLOCKS = (0, 512, 1024, 2048, 4096)  # The bytes that may come before HDF5's signature.
_FORMATS = (
    (b"PAR1", Format("Parquet", "arrow.Parquet")),
    ((b"ARROW1", b"\xff\xff\xff\xff"), Format("Arrow", "arrow.Feather")),
    (b"MATLAB 7.3", Format("MATLAB 7.3", "hdf5.Hdf5")),
    (b"MATLAB 5.0", Format("MATLAB", "matlab.Matlab")),
    (b"ULog\x01\x12\x35", Format("ULog", "ulog.Ulog")),
    (b"\xa3\x95\x80", Format("ArduPilot", "ardupilot.Binary")),
    (MCAP, Format("MCAP", "ros.Bag")),
    (b"#ROSBAG V", Format("ROS bag", "ros.Bag")),
    (SQLITE, Format("ROS 2 bag", "ros.Bag")),
    (b"\xd0\xcf\x11\xe0", Format(EXCEL)),
)
_ARDUPILOT_TEXT = re.compile(r"^FMT, ?\d+, ?\d+, ?\w+, ?\w+,", re.MULTILINE)

_EXPORT = "export the channels as CSV"
_UNPACK, _NO_LOG = "unpack it first", "name the log itself"
# What users have and we do not read: a pattern of its start, what it is, and what to do.
_TEXTS = (
    (rb"version https://(git-lfs|hawser)", "a Git LFS pointer, not the log", "run `git lfs pull`"),
    (rb"(\.\./|\.git|/)*/?annex/objects/", "a git-annex pointer", "run `git annex get`"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "download the raw file"),
    (rb"H Product:Blackbox", "a Betaflight or INAV log", "blackbox_decode makes CSV of it"),
    (rb"# Created by Octave", "a file in Octave's text format", "save it with -v7"),
    (rb"%PDF-", "a PDF document", _NO_LOG),
)
_BINARIES = (
    (rb"TDS[mh]", "a LabVIEW TDMS file", f"{_EXPORT}, or read it with npTDMS"),
    (rb"MDF {5}|UnFinMF ", "an ASAM MDF file", f"{_EXPORT}, or read it with asammdf"),
    (rb"LOGG", "a Vector BLF file of CAN frames", f"decode them, and {_EXPORT}"),
    (rb"CDF[\x01\x02\x05]", "a classic NetCDF file", "convert it with `nccopy -k nc4`"),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", "convert it to HDF5"),
    (rb"\x93NUMPY", "a NumPy array", "save it with the names of its columns, as CSV"),
    (rb"\x80[\x02-\x05]", "a Python pickle, which can run code", "save it as Parquet or CSV"),
    (rb"FEA1", "a Feather file of version 1", "save it as version 2"),
    (rb"Obj\x01", "an Avro file", _EXPORT),
    (rb"ORC", "an ORC file", _EXPORT),
    (rb"Octave-1-[LB]", "a file in Octave's binary format", "save it with -v7"),
    (rb"RD[XA][23]\n|X\n\0\0\0", "a file of R's data", _EXPORT),
    (rb".{8}\.FIT", "a Garmin FIT file", _EXPORT),
    (rb"\xb5\x62", "a u-blox receiver's output", _EXPORT),
    (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n", "a capture of network packets", _EXPORT),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"\x1f\x8b|PK\x03\x04", "an archive within an archive", _UNPACK),
    (rb"\x89PNG|\xff\xd8\xff|GIF8", "an image", _NO_LOG),
    (rb".{4}ftyp|RIFF|\x1a\x45\xdf\xa3", "a video or a sound", _NO_LOG),
    (rb"\x7fELF|MZ|\xcf\xfa\xed\xfe", "a program or a library", _NO_LOG),
)


def format_of(start: bytes) -> Format:
    """Raises InputError for a known format that is no log of ours."""
    for magic, found in _FORMATS:
        if start.startswith(magic):
            return found
    if any(start.startswith(_HDF5, size) for size in _USER_BLOCKS):
        return Format("HDF5", "hdf5.Hdf5")
    if is_black_box(start):
        return Format("black box", "box.Box")
    if _is_matlab_4(start):
        return Format("MATLAB 4", "matlab.Matlab")
    if tlog.begins(start):
        return Format("MAVLink telemetry", "tlog.Tlog")
    # A header of text may begin with a short signature's letters.
    is_binary = re.search(rb"[\0-\x08]", start) is not None
    for pattern, what, advice in _TEXTS + _BINARIES * is_binary:
        if re.match(pattern, start, re.DOTALL):
            raise InputError(f"this is {what}: {advice}")
    if _ARDUPILOT_TEXT.search(start.decode(encoding_of(start, None), "ignore")):
        return Format("ArduPilot", "ardupilot.Text", is_text=True)
    return Format(TEXT, is_text=True)


def _is_matlab_4(start: bytes) -> bool:
    """It has no signature. A matrix begins with its type, its shape and its name."""
    for order, machine in (("<", 0), (">", 1000)) if len(start) > 20 else ():
        kind, rows, columns, is_complex, length = struct.unpack_from(f"{order}5i", start)
        precision, content = divmod(kind - machine, 10)
        is_header = 0 <= precision <= 5 and content <= 2 and min(rows, columns) >= 0
        name = start[20 : 20 + max(length, 0)]
        if is_header and is_complex in (0, 1) and re.fullmatch(rb"[ -~]+\0", name):
            return True
    return False
