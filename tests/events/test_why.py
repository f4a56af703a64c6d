import json

import pytest

from relaysched.events.decisions import Decision
from relaysched.events.why import Why, faults, in_words, standing

EXAMPLES = {"string": "x", "number": 7, "array": ["x", "y"]}


def decision(*why):
    fields = {"seq": 1, "at": 0, "cause": "e", "task_id": "t", "status": "waiting", "reason": "no_capacity"}
    return Decision.model_validate_json(json.dumps(fields | {"pieces": [], "why": why}))


def test_every_reason_in_the_schema_has_a_sentence_and_survives_the_wire():
    listed = Decision.model_json_schema()["$defs"]["Why"]["anyOf"]
    assert len(listed) == len(Why.__subclasses__())
    for fields in (one["properties"] for one in listed):
        wire = {
            name: kind.get("const") or ("2030-01-01T00:00:00Z" if "format" in kind else EXAMPLES[kind["type"]])
            for name, kind in fields.items()
        }
        read = decision(wire)
        assert json.loads(read.to_json())["why"] == [wire]
        assert in_words(read.why)


def test_a_reason_from_a_later_release_is_kept_and_says_nothing():
    read = decision({"code": "solar_storm", "kp": 9}, {"code": "hit_by_outage", "new_field": 1})
    assert json.loads(read.to_json())["why"][0] == {"code": "solar_storm", "kp": 9}
    assert in_words(read.why) == "hit by an outage"
    with pytest.raises(ValueError, match="object with a code"):
        decision("a sentence")


def test_a_lead_in_joins_the_next_reason_and_a_missing_field_picks_a_vaguer_wording():
    why = standing.AgreedPiecesBlocked(), faults.Clash(0, None), standing.PinnedToAgreed()
    assert in_words(why) == (
        "its agreed pieces cannot be booked: the piece at 1970-01-01T00:00:00Z clashes with another booking; "
        "it is pinned to them"
    )
