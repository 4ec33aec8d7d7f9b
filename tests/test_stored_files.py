"""Files that a release wrote. They must open in every later one, so never regenerate them."""

import hashlib
import json
from pathlib import Path

import pytest

import vfosa_gate

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize(("name", "eps"), [("plan-v1.json", 1e-2), ("plan-v1.toml", 1e-1)])
def test_plans_keep_their_guarantee(vfosa_cli, name, eps):
    document = vfosa_cli("check", STORED / name, "--json").json
    assert document["holds"]
    assert eps**2 / 2 < document["bound"]["value"] <= eps**2


def test_replies_and_expected_failures():
    options = {"only": "fbs.sarah.l1", "seed": 1, "expected": STORED / "expected-v1.toml"}
    assert vfosa_gate.run(STORED / "replies-v1.jsonl", strict=True, **options).passed


def test_a_seed_keeps_giving_the_requests_that_stored_replies_answer():
    def rounded(text):
        return round(float(text), 9) + 0.0

    requests = json.loads(json.dumps(vfosa_gate.requests(seed=1)), parse_float=rounded)
    assert hashlib.sha256(json.dumps(requests).encode()).hexdigest()[:16] == "282f47a2e1f493ab"
