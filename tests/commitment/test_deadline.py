"""One deadline covers all of `clear`. The clock here is a counter, so nothing is timed."""

from itertools import count
from types import SimpleNamespace

import pytest

from gridclear import TimeLimitError
from gridclear.algorithms import milp
from gridclear.commitment import CommitmentModel, clear, read_commitment_case
from gridclear.commitment.clearing import clear_by
from gridclear.solve import Options, deadline, highs, problems
from tests.commitment.literal import least_cost
from tests.commitment.random_cases import flexible_tables


@pytest.mark.parametrize("seed", [2, 4])
def test_wherever_time_runs_out_the_answer_is_true_and_no_search_follows(monkeypatch, seed):
    """A first solution takes 100 s and a search from it 9,000 s, unless they are stopped."""
    tables, now, run = flexible_tables(seed), [0.0], highs.run
    clock = SimpleNamespace(perf_counter=lambda: now[0])
    for module in (deadline, milp):
        monkeypatch.setattr(module, "time", clock)

    def slowly(model, options, start):
        needed = 100 if start is None else 9000
        now[0] += min(options.time_limit, needed)
        if options.time_limit < needed:
            raise TimeLimitError("stopped")
        return run(model, options, start)

    monkeypatch.setitem(problems._DIRECT, "highs", slowly)
    case, least, statuses = read_commitment_case(tables), least_cost(tables, "none"), set()
    for limit in (3**power * 50 for power in count()):
        now[0] = 0.0
        try:
            day = clear(CommitmentModel(case, reserve_rule="none"), Options(time_limit=limit))
        except TimeLimitError as error:
            assert f"{limit:.3g} s allowed" in str(error)
            statuses.add("none")
        else:
            assert day.bound - 1e-6 <= least <= day.cost + 1e-6
            statuses.add(day.status)
        assert now[0] <= limit
        if "optimal" in statuses:
            break
    assert day.cost == pytest.approx(least) and {"none", "time_limit"} <= statuses


def test_a_schedule_is_priced_though_its_search_ended_late(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(deadline, "time", SimpleNamespace(perf_counter=lambda: now[0]))

    def overrunning(lines, limit):
        found = milp.commit(lines, limit)
        now[0] += 1000
        return found

    model = CommitmentModel(read_commitment_case("three_units"))
    day = clear_by(overrunning, model, Options(time_limit=600))
    assert day.prices.slack.tolist() == [20, 80, 20]
