"""A small TOML file must not take much memory, whichever reader gets it."""

import tracemalloc

import pytest

from kitegen.errors import InputError, KitegenWarning
from kitegen.logs.mapping_file import load_mapping
from kitegen.sim.loader import load_scenario
from kitegen.targets.catalog import find_target
from kitegen.toml_file import parse_toml

DOTTED = "a." * 4000 + "a"  # The parser alone takes 60 MB for this key.
LONG_KEYS = {
    "bare": f"{DOTTED} = 1",
    "spaced": DOTTED.replace(".", " .\t") + " = 1",
    "quoted": DOTTED.replace("a", '"=,#"') + " = 1",
    "literal": DOTTED.replace("a", "'\\'") + " = 1",
    "header": f"[[{DOTTED}]]\nb.c = 1",
    "inline": f"x = {{ {DOTTED} = 1 }}",
    "after quotes": f'x = """a""""  # it\'s\n{DOTTED} = 1',
}


@pytest.mark.parametrize("form", LONG_KEYS)
@pytest.mark.parametrize("read", [load_mapping, load_scenario, find_target])
def test_a_long_dotted_key_is_refused_before_it_is_parsed(tmp_path, read, form):
    (path := tmp_path / "file.toml").write_text(LONG_KEYS[form])
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"file\.toml.*more than 16 dotted parts"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_so_are_very_many_short_ones():
    with pytest.raises(InputError, match="more than 100,000 keys"):
        parse_toml("".join(f"[k{number}{'.a' * 14}]\n" for number in range(7000)))


def test_dots_in_text_comments_and_numbers_are_no_keys():
    quotes = ['"', "'", '"' * 3, "'" * 3]
    texts = ", ".join(f"{quote}{DOTTED}{quote}" for quote in quotes)
    found = parse_toml(f"# {DOTTED}\na.b = [{texts}]\nc = {[0.5] * 100}")
    assert found == {"a": {"b": [DOTTED] * 4}, "c": [0.5] * 100}


def test_a_syntax_error_shows_its_line_and_names_what_cannot_be_seen():
    with pytest.raises(InputError, match=r"line 2, .*: 'b =\\xa01' has a no-break space there"):
        parse_toml("a = 1\r\nb =\N{NO-BREAK SPACE}1")


def test_an_empty_mapping_is_warned_of(tmp_path):
    (path := tmp_path / "rig.toml").touch()
    with pytest.warns(KitegenWarning, match="is empty"):
        load_mapping(path)
