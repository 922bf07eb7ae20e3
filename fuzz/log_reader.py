"""Fuzz the log reader: any file gives sound phases or an InputError, and nothing else.

    pip install atheris
    python fuzz/log_reader.py -max_total_time=600 -timeout=20

An input's first byte chooses the mapping, and the rest is the file. To replay one, name it.
"""

import gzip
import io
import math
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import atheris
import numpy as np
import pandas  # noqa: F401  (Loaded here, so that only our own code is instrumented.)

with atheris.instrument_imports(include=["kitegen"]):
    from kitegen.errors import InputError, KitegenWarning
    from kitegen.logs.mapping import Mapping
    from kitegen.logs.reader import read_log

MAPPINGS = (
    Mapping(),
    Mapping(all_traction=True, encoding="cp932"),
    Mapping(units={"theta": "deg", "phi": "-0.5", "time": "ms"}),
    Mapping(columns={"phase": "mode", "theta": "El"}, traction=("2",)),
)
WORDS = (
    *("nan", "inf", "1e308", "-1e308", "1e-320", "#N/A", "deg", "[ms]", "(%)", "pp-ro", "pp-ri"),
    *("9999-12-31T23:59:59", "0001-01-01 00:00", "+14:00", ".123456789", "23:59:59", "# ", "```"),
)


def seeds() -> list[bytes]:
    def log(header: str, row: str) -> bytes:
        rows = (row.format(t=k * 0.4, ms=k * 400, x=math.sin(k) / 2) for k in range(12))
        return "\n".join([header, *rows, ""]).encode()

    names = "time_s,theta_rad,phi_rad,line_length_m,steering"
    plain = log(f"# kitegen recording, format 1\n{names}", "{t:.1f},0.5,{x:.1f},90,{x:.1f}")
    kitepower = "time;kite_elevation;kite_azimuth;kite_set_steering;flight_phase\ns;rad;-;%;"
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("log.csv", plain)
    files = [
        (0, plain),
        (1, plain.replace(b",", b"  ")),
        (0, plain.decode().encode("utf-16")),
        (0, gzip.compress(plain)),
        (0, archive.getvalue()),
        (0, log(kitepower, '{t:.1f};0,5;"{x:.1f}";{x:.1f};pp-ro')),
        (0, log(names, "2019-10-08T12:00:{t:04.1f}Z,0.5,{x:.1f},90,{x:.1f}")),
        (1, log(names, "12:00:{t:04.1f},0.5,{x:.1f},,{x:.1f}")),
        (1, log(names, "{t:.2f},0.5,{x:.1f},,\n{t:.1f}1,,,90,{x:.1f}")),
        (1, log("FMT, 1, 0, K, Ifff, TimeMS,Theta,Phi,Steering", "K, {ms}, 0.5, {x:.1f}, {x:.1f}")),
        (2, log(names, "{ms},30,{x:.1f},90,{x:.1f}")),
        (3, log("time\tEl [°]\tphi\tsteering\tmode", "{t:.1f}\t30\t0\t{x:.1f}\t2")),
    ]
    return [bytes([mapping]) + content for mapping, content in files]


def check(path: Path, data: bytes) -> None:
    path.write_bytes(data[1:])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", KitegenWarning)
        try:
            log = read_log(path, MAPPINGS[sum(data[:1]) % len(MAPPINGS)])
        except InputError:
            return
    assert log.phases
    for phase in log.phases:
        assert np.isfinite([phase.time, phase.theta, phase.phi, phase.steering]).all()
        assert (np.diff(phase.time) > 0).all()
        assert np.abs(phase.theta).max() <= math.pi / 2 and np.abs(phase.phi).max() <= math.pi
        assert np.isnan(phase.line_length).all() or (phase.line_length > 0).all()
        assert len(phase.interpolated(0.1)) > 1


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, arguments = Path(name), sys.argv
        if all(argument.startswith("-") for argument in arguments[1:]):
            (folder / "corpus").mkdir()
            for index, seed in enumerate(seeds()):
                (folder / "corpus" / str(index)).write_bytes(seed)
            (folder / "words").write_text("".join(f'"{word}"\n' for word in WORDS))
            arguments = [*arguments, f"-dict={folder / 'words'}", str(folder / "corpus")]
        atheris.Setup(arguments, lambda data: check(folder / "log.csv", data))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
