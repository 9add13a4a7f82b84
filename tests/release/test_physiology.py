"""The findings that held in the release still hold, and those that failed still measure the same."""

import json

import pytest

from tests.release.observe import PINNED

FINDINGS = json.loads((PINNED / "physiology.json").read_text("utf-8"))


@pytest.mark.parametrize("check", dict.fromkeys(key.partition("|")[0] for key in FINDINGS))
def test_findings(check, default_findings):
    found = {f"{check}|{each.quantity}": each for each in default_findings(check)}
    for key, (held, measured) in FINDINGS.items():
        if key.startswith(f"{check}|"):
            assert found[key].holds == held, key
            # Another processor rounds differently, and may move a spike.
            assert held or found[key].ours == pytest.approx(measured, rel=0.02, abs=0.002, nan_ok=True), key
