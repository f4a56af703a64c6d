from relaysched.events import files
from relaysched.events.times import iso
from tests.builders import T0
from tests.store.days import day, leader_of, live


def test_the_export_of_a_period_is_planned_with_the_requests_from_before_it(
    on_the_server, store, data_dir, run, tmp_path
):
    live(leader_of(store, data_dir), range(7)).stop()
    run(f"export --out log --from {iso(T0 + day(4, 12))} --to +1d")
    run("plan log --out anew --iterations 500")
    booked = {row.id for row in files.read_plan(tmp_path / "anew" / files.PLAN).tasks if row.status == "scheduled"}
    assert {"t4", "t5", "daily.6"} <= booked
    assert "0 broken rules" in run("verify log anew")
