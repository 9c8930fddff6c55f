from gridclear.reports.claims import verdict
from gridclear.reports.scoreboard import scoreboard


def run(here):
    claim = {
        "claim": "a | b",
        "source": "Table 1",
        "paper": 1.5,
        "here": here,
        "verdict": "differs",
    }
    return {"notebook": "small", "given": {"gaps": ["1e-2", "0"]}, "claims": [claim]}


def test_verdicts():
    found = [
        verdict(holds, own)
        for holds, own in ((True, True), (True, False), (False, True), (None, True))
    ]
    assert found == ["reproduced", "consistent", "differs", "untested"]


def test_a_new_run_replaces_its_own_section_and_keeps_the_others():
    first = scoreboard({"long": run(111), "short": run(222)}, "")
    assert "gridclear report small -p gaps 1e-2,0" in first and "| a &#124; b |" in first
    assert scoreboard({"short": run(333)}, first) == first.replace("222", "333")
