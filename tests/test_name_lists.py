"""The suite's lists of test names, whose entries would silently stop matching after a rename."""

import sys

import compiler_cache
import slow

from support import ROOT, run


def test_every_listed_name_matches_a_collected_test():
    listing = run(sys.executable, "-m", "pytest", "--collect-only", "-q", "tests", cwd=ROOT)
    ids = [line.split("::", 1) for line in listing.splitlines() if ".py::" in line]
    names = [f"{path.rpartition('/')[2]}::{test}" for path, test in ids]

    starts = (*slow.SLOW, *slow.KEPT, *slow.FIRST, *compiler_cache.AS_SHIPPED)
    assert [start for start in starts if not any(n.startswith(start) for n in names)] == []
    assert [part for part in compiler_cache.AFRESH if not any(part in n for n in names)] == []
