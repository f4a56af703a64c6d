import pytest

from relaysched.config.links import Links
from relaysched.config.scheduling import Optimizer, Policy
from relaysched.errors import UserError
from relaysched.replay.link_failures import failures
from relaysched.replay.played import clear_played, with_played, write_played
from relaysched.replay.simulation import replay
from relaysched.replay.workload import Workload, generate
from relaysched.scheduler.state.spans import clipped, total
from relaysched.verify.audit import audit
from tests.builders import T0, log_of, release, settings, task

FLEET = Workload(T0, seed=2, hours=14, tasks=150, live=True, emergencies=8, disruptions=6, fleet=True)
DAY = generate(FLEET)
LINKS = Links(failures_per_hour=2, seed=5)


def first_loss(piece, spacecraft, given):
    dishes = given.antennas[piece.antenna].members or [piece.antenna]
    down = [span for dish in dishes for span in failures(LINKS, dish, spacecraft, piece.start, piece.end)]
    return min(down)[0] if down else piece.end


@pytest.mark.parametrize("algorithm", ["best", "tscbt", "greedy"])
def test_under_every_policy_each_piece_delivers_until_its_link_fails(algorithm, tmp_path):
    changes = {"policy": Policy(algorithm=algorithm), "optimizer": Optimizer(iterations=300, replay_every_s=3600)}
    given = FLEET.settings.model_copy(update=changes)
    outcome = replay(given, DAY, links=LINKS)
    pieces = [(piece, row.spacecraft) for row in outcome.plan.tasks for piece in row.pieces]
    assert [piece.counted_s for piece, _ in pieces] == [first_loss(p, craft, given) - p.start for p, craft in pieces]
    assert len(outcome.reports) > 30
    assert outcome.rejected == []
    assert replay(given, DAY, links=LINKS) == outcome
    write_played(tmp_path, given, DAY, outcome.reports)
    lived = with_played(DAY, tmp_path)
    assert with_played(lived, tmp_path) == lived
    assert audit(given, lived, outcome.plan, outcome.decisions) == []
    assert audit(given, DAY, outcome.plan, outcome.decisions) != []


def test_failures_come_at_their_rate_whichever_span_is_asked_for():
    links, end = Links(failures_per_hour=0.5, down_s=60), T0 + 4000 * 3600
    down = failures(links, "A", "S", T0, end)
    assert (len(down), total(down) / len(down)) == pytest.approx((2000, 60), rel=0.07)
    start, stop = down[9][0] + 1, down[40][1] - 1
    assert failures(links, "A", "S", start, stop) == clipped(down, start, stop)
    assert (
        failures(links, "B", "S", T0, end) != down != failures(links.model_copy(update={"seed": 1}), "A", "S", T0, end)
    )


def test_a_report_after_the_last_task_has_ended_reopens_it_and_the_replay_goes_on():
    links = Links(failures_per_hour=0.2, report_after_s=900)
    loss = failures(links, "A", "S", T0 + 1000, T0 + 86_400)[0][0] - T0
    events = log_of(release(("A", 0, loss + 5000)), task("a", 300, loss - 200, loss + 5000))
    outcome = replay(settings(), events, links=links)
    assert [(report.at - T0, report.delivered_s) for report in outcome.reports] == [(loss + 900, 200)]
    assert [decision.status for decision in outcome.decisions] == ["scheduled", "completed"] * 2
    assert [piece.counted_s for piece in outcome.plan.tasks[0].pieces] == [200, 100]


def test_only_a_log_that_a_replay_wrote_is_written_over(tmp_path):
    log = tmp_path / "events.jsonl"
    write_played(tmp_path, FLEET.settings, DAY, [])
    with pytest.raises(UserError, match="choose another --out"):
        clear_played(tmp_path, [log], will_write=True)
    clear_played(tmp_path, [], will_write=True)
    assert not log.exists()
    (tmp_path / "reports.jsonl").unlink()
    log.write_text("the user's own")
    with pytest.raises(UserError, match="choose another --out"):
        clear_played(tmp_path, [], will_write=True)
    clear_played(tmp_path, [], will_write=False)
    assert log.exists()


def test_compared_policies_meet_the_failures_that_generate_wrote(cli, tmp_path):
    cli("generate", "--live", "--fleet", "--link-failures", 3, "--hours", 4, "--tasks", 30, "--out", "day.jsonl")
    own = (tmp_path / "day.toml").read_text().replace('"best"', '"tscbt"').partition("[links]")[0]
    (tmp_path / "own.toml").write_text(own)
    cli("replay", "day.jsonl", "--compare", "tscbt,own.toml,greedy+links.failures_per_hour=0", "--out", "out")
    reports = {path.parent.name: path.read_text() for path in tmp_path.glob("out/*/reports.jsonl")}
    assert reports.keys() == {"tscbt", "own"}
    assert reports["tscbt"] == reports["own"] != ""
    cli("verify", "out/tscbt")
    cli("verify", "day.jsonl", "out/tscbt")
