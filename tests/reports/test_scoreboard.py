"""The scoreboard and the index page, from summaries."""

import re

from gridclear.reports.claims import verdict
from gridclear.reports.site.pages import index_page
from gridclear.reports.site.scoreboard import read_entries, scoreboard, updated


def run(here, machine="Chip, 2 cores", **given):
    claim = {"claim": "a | b", "source": "Table 1", "paper": 1.5, "here": here}
    return {
        "notebook": "small",
        "paper": "A paper",
        "given": given,
        "machine": machine,
        "results": {"cost": here, "days": [1, 2]},
        "claims": [claim | {"verdict": "differs"}],
    }


def after(board, folder, summary, **others):
    """The scoreboard once a run has finished, with `others` already in the output folder."""
    return scoreboard(updated(read_entries(board), others | {folder: summary}, folder))


def test_verdicts():
    found = [
        verdict(holds, own)
        for holds, own in ((True, True), (True, False), (False, True), (None, True))
    ]
    assert found == ["reproduced", "consistent", "differs", "untested"]


def test_a_new_run_replaces_its_own_section_and_keeps_the_others():
    first = after("", "short", run(222), long=run(111, gaps=["1e-2", "0"]))
    assert "gridclear report small -p gaps 1e-2,0" in first and "| a &#124; b |" in first
    assert "Machine: Chip, 2 cores." in first and "| A paper | long | – | – | 1 | – |" in first
    assert after(first, "short", run(333)) == first.replace("222", "333")


def test_a_short_run_keeps_a_long_one_of_the_same_name():
    long = after("", "small", run(111, days="360"))
    for given in ({}, {"days": "2"}):
        both = read_entries(after(long, "small", run(222, **given)))
        assert len(both) == 2 and read_entries(long)[0] in both


def test_the_same_findings_change_nothing_wherever_they_are_found():
    first = after("", "small", run(111, days="9", case="a", workers="2", checkpoint="days"))
    assert after(first, "small", run(111, "Other, 8 cores", case="a", days="9")) == first
    changed = after(first, "small", run(222, "Other, 8 cores", case="a", days="9"))
    assert "Other, 8 cores" in changed and "Chip" not in changed


def test_an_old_folder_does_not_undo_a_newer_section():
    pulled = after("", "long", run(111))
    assert "999" not in after(pulled, "short", run(222), long=run(999))


def test_a_section_holds_no_path_or_address_of_the_machine():
    given = {"case": "/home/me/rts_gmlc", "load": "../home/2005/", "checkpoint": "~/home/days"}
    summary = run("on /home/me/rts_gmlc", scheduler="tcp://home:8786", workers="2", **given)
    summary |= {"source": "/home/me/mine.ipynb", "cases": {given["case"]: {"label": "real"}}}
    board = after("", "year", summary)
    assert "home" not in board and "Data: ./rts_gmlc (real)." in board
    words = "mine.ipynb -p workers 2 -p case ./rts_gmlc -p load 2005 -p checkpoint days"
    assert f"    gridclear report {words}\n" in board


def dated(here, date, **swept):
    return run(here, **swept) | {"job": "j", "swept": swept, "date": date, "finished": date}


def test_a_dated_job_has_one_section_with_its_latest_findings():
    board = after("", "j_2030-01-01", dated(111, "2030-01-01"))
    assert after(board, "j_2030-01-02", dated(222, "2030-01-02")) == board.replace("111", "222")


def test_the_index_compares_a_sweep_s_latest_runs_and_links_the_earlier():
    summaries = {
        "j_n=10_2030-01-01": dated(111, "2030-01-01", n="10"),
        "j_n=10_2030-01-02": dated(222, "2030-01-02", n="10"),
        "j_n=9_2030-01-02": dated("<b>", "2030-01-02", n="9"),
    }
    page = index_page(summaries, [])
    table = re.search(r'<table class="sweep">.*?</table>', page, re.S)[0]
    cells = re.findall(r"<t[hd]\b[^>]*>([^<]+)</t[hd]>", table)
    assert cells == ["n", "cost", "9", "&lt;b&gt;", "10", "222"]
    assert all(f'href="{name.replace("=", "%3D")}/index.html"' in page for name in summaries)


def test_the_index_shows_long_runs_that_only_the_scoreboard_holds():
    entries = read_entries(after(after("", "year", run(77111, days="360")), "short", run(77222)))
    page = index_page({"short": run(77222)}, entries)
    assert page.count("77111") == page.count("77222") == 1
    assert "-p days 360" in page
