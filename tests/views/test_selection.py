from relaysched.views.selection import Selection, selected_plan
from tests.builders import Network, task


def test_an_antenna_brings_the_arrays_that_hold_it():
    tasks = (task(name.lower(), 100, on=[(name, 0, 1000)]) for name in ("A", "B", "AB"))
    net = Network(*tasks, antennas={"AB": {"members": ["A", "B"]}})
    chosen = {name: selected_plan(net.engine, Selection(antenna=[name])).tasks for name in ("A", "AB")}
    assert {name: {row.id for row in rows} for name, rows in chosen.items()} == {"A": {"a", "ab"}, "AB": {"ab"}}
