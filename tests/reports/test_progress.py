import pandas as pd

from gridclear.commitment import read_commitment_case
from gridclear.reports.progress import Pace
from gridclear.studies import run_study


def test_the_time_left_follows_the_pace():
    pace = Pace("Days", 1, now=100)
    assert pace.line(1, 360, 130) == "Days: 1 of 360, about 2:59:30 left"  # 359 x 30 s
    assert pace.line(2, 360, 140) == "Days: 2 of 360, about 1:59:20 left"  # 358 x 20 s
    assert pace.line(360, 360, 9000) == "Days: 360 of 360"


def test_a_tick_with_nothing_done_starts_the_clock_afresh():
    pace = Pace("Days", 1, now=0)
    pace.line(1, 3, 500)
    assert pace.line(0, 3, 1000) == "Days: 0 of 3"
    assert pace.line(1, 3, 1010) == "Days: 1 of 3, about 00:20 left"


def test_work_that_may_end_early_gets_no_estimate():
    assert Pace("Passes", 1, now=0, at_most=True).line(1, 500, 9) == "Passes: 1 of at most 500"


def test_batches_are_timed_whole():
    assert Pace("Cases", 10, now=0).line(10, 40, 5) == "Cases: 10 of 40, about 00:15 left"


def test_days_read_from_a_checkpoint_do_not_count_as_speed(tmp_path):
    """A real study resumes, against a clock on which each solved window takes 10 s."""
    units = pd.DataFrame({"name": ["a"], "p_max": [100], "energy_cost": [20]})
    load = pd.DataFrame({"period": range(1, 24 * 7 + 1), "system": 50})
    case = read_commitment_case({"units": units, "load": load})
    settings = {"gaps": [0.01, 0], "reserve_rule": "none", "checkpoint": tmp_path}
    run_study(case, days=4, **settings)
    pace, lines = Pace("Windows", 1, now=0), []

    def tick(done, total):
        lines.append(pace.line(done, total, 10 * (len(lines) + 1)))

    run_study(case, days=7, progress=tick, **settings)
    assert len(lines) == 6
    assert [line for line in lines if "left" in line] == [
        f"Windows: {14 - left} of 14, about 00:{left}0 left" for left in (4, 3, 2, 1)
    ]
