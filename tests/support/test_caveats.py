"""A warning stays short on a large model."""

import pytest

from contlib.errors import Caveat


@pytest.mark.parametrize(("item", "between"), [("u[{}]", ", "), ("u{} = -1.5e-07", ", "), ("u[{},2]", " and ")])
def test_a_long_list_is_abridged(item, between):
    def warning(count):
        return f"It ends at {between.join(item.format(k) for k in range(count))}; try a narrower range."

    first = "".join(item.format(k) + between for k in range(8))
    expected = f"It ends at {first}... (4991 more), {item.format(4999)}; try a narrower range."
    assert Caveat(warning(5000)).message == expected == Caveat(expected).message
    assert Caveat(warning(12)).message == warning(12)
