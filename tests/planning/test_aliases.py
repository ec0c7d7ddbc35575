"""YAML's aliases save typing, and cannot make a short text into a huge request."""

import pytest
import yaml

from altplan import InputError
from altplan.request import read_text


def tower(ground, storey, height):
    """Each line holds ten aliases of the one before."""
    lines = [f"k{n}: &k{n} " + storey.format(", ".join([f"*k{n - 1}"] * 10)) for n in range(1, height + 1)]
    return "\n".join([f"k0: &k0 {ground}", *lines])


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(tower("x" * 2000, "[{}]", 3), id="few values, but long"),
        pytest.param(tower(f"{{? {'x' * 2000} : 1}}", "[{}]", 3), id="a long key"),
        pytest.param(tower("[]", "[{}]", 9), id="empty lists"),
        pytest.param(tower("{a: 1}", "{{<<: [{}]}}", 9), id="merges, whose outcome is small"),
        pytest.param(tower("1", "!!pairs [a: [{}]]", 9), id="pairs"),
    ],
)
def test_aliases_that_stand_for_too_much_are_refused_before_anything_is_built(text, monkeypatch):
    monkeypatch.setattr(yaml.SafeLoader, "construct_document", lambda *_: pytest.fail("it was built"))
    with pytest.raises(InputError, match=r"alias \*k\d \(line \d\), aliases expand to over 1,000,000 bytes"):
        read_text(text)


@pytest.mark.parametrize("text", ["a: &a [*a]", "a: &a {b: {c: *a}}", "a: &a {<<: *a}", "&a {*a : 1}"])
def test_an_alias_inside_its_own_block_is_refused(text):
    with pytest.raises(InputError, match=r"alias \*a \(line 1\) lies inside"):
        read_text(text)


def test_honest_aliases_and_merges_are_read():
    text = """
    groups:
      - &low {temperature: &t 80, units: 20}
      - &high {<<: *low, temperature: 120}
    spare: {<<: *high, units: 5}
    levels: [*t, 120]
    """
    assert read_text(text) == {
        "groups": [{"temperature": 80, "units": 20}, {"temperature": 120, "units": 20}],
        "spare": {"temperature": 120, "units": 5},
        "levels": [80, 120],
    }
    rows = read_text(f"row: &r {{time: 1000, status: C, temperature: 120}}\nrows: [{'*r, ' * 10_000}]")["rows"]
    assert rows == [{"time": 1000, "status": "C", "temperature": 120}] * 10_000


def test_what_is_written_out_does_not_count():
    assert len(read_text(f"a: &a 1\nb: {'x' * 1_000_001}\nc: *a")["b"]) == 1_000_001


@pytest.mark.parametrize("value", ["!!int x", "!!bool x", "!!timestamp x", "!!float ''"])
def test_a_value_that_does_not_suit_its_tag_is_refused_by_line(value):
    with pytest.raises(InputError, match="line 2"):
        read_text(f"a: 1\nb: {value}")
