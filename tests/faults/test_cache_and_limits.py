"""Trouble with the compiler's cache costs only time, and a model that is too large is refused."""

import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from gridclear import InputError
from gridclear.algorithms.lagrangian.jit import NOTICE, with_cache_if_sound
from gridclear.cases.tables.limits import LIMITS
from gridclear.commitment import CommitmentModel, read_commitment_case
from gridclear.model.units import Fleet
from gridclear.pool import multi_period_auction

CASE = Path(__file__).parent / "compile-cache-fails-run/case"
CLEAR = f"from gridclear.commitment import clear; print(clear({str(CASE)!r}, gap=1e-2).cost)"


@pytest.fixture
def compile_anew(tmp_path, capsys):
    """Does with a small function what a new process does. Gives its cache, and what was said."""
    (tmp_path / "tiny.py").write_text("def double(x):\n    return 2 * x\n")
    double = runpy.run_path(str(tmp_path / "tiny.py"), run_name="__main__")["double"]

    def run():
        fast = with_cache_if_sound(double, lambda fast: fast(1))
        assert fast(21) == 42 and fast.signatures
        return fast.stats.cache_path, capsys.readouterr().err

    return run


def zeroed_inside(data):
    return data[:1000] + bytes(1000) + data[2000:]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [("*.nbc", lambda data: b""), ("*.nbi", lambda data: data[:20]), ("*.nbc", zeroed_inside)],
)
def test_a_damaged_cache_is_compiled_again_once(compile_anew, pattern, damage):
    folder, _ = compile_anew()
    (file,) = Path(folder).glob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert compile_anew()[1].count(NOTICE) == 1
    assert compile_anew()[1] == ""


def test_a_full_disk_costs_no_second_compilation(compile_anew, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile.save", full)
    assert compile_anew()[1].count(NOTICE) == 1


@pytest.mark.slow
def test_a_real_run_stops_at_ctrl_c_and_survives_an_emptied_cache(tmp_path):
    words = [sys.executable, "-c", CLEAR]
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "text": True}
    with subprocess.Popen(
        words,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    ) as stopped:
        assert NOTICE in stopped.stderr.readline()
        stopped.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in stopped.stderr.read()
    assert not list(tmp_path.rglob("*.nbc")), "it waited for the compiler"
    cost = float(subprocess.check_output(words, **options))
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(b"")
    assert float(subprocess.check_output(words, **options)) == pytest.approx(cost, rel=1e-2)
    assert file.stat().st_size


def year(**tables):
    units = pd.DataFrame({"name": ["g"], "bus": "a", "p_max": 100, "energy_cost": 1})
    load = pd.DataFrame({"period": range(1, 8761), "a": 5})
    load = load.assign(b=0) if tables.keys() & {"lines", "dc_lines"} else load
    return {"units": units, "load": load} | {name: pd.DataFrame(t) for name, t in tables.items()}


NAMES = [f"n{number}" for number in range(2000)]
PARALLEL = {"name": NAMES, "from_bus": "a", "to_bus": "b", "capacity": 1}
STEPS = {"unit": "g", "quantity": 0.02, "price": range(5000)}


@pytest.mark.parametrize(
    ("tables", "count", "what"),
    [
        ({"storage": {"name": NAMES, "p_max": 1, "energy_max": 1}}, 2001, "units and stores"),
        ({"lines": PARALLEL | {"reactance": 1}}, 2002, "buses and lines"),
        ({"dc_lines": PARALLEL}, 2002, "buses and lines"),
        (
            {"lines": {"from_bus": "a", "to_bus": [*NAMES[:150], "b"], "reactance": 1}},
            303,
            "buses and lines",
        ),
        ({"units": {"name": ["g"], "p_max": 100}, "offers": STEPS}, 5000, "offer steps"),
    ],
)
def test_the_limits_on_a_model_count_all_that_has_variables(tables, count, what):
    case = read_commitment_case(year(**tables))
    for build in (CommitmentModel, Fleet):
        with pytest.raises(InputError, match=f"{count * 8760:,} {what} times periods in one model"):
            build(case)
    assert CommitmentModel(case.window(hours=2)).fleet.shape == (1, 2)


def test_buses_that_only_the_lines_name_count_before_the_load_is_spread(monkeypatch):
    monkeypatch.setitem(LIMITS, "buses times periods in a case", 2 * 8760)
    with pytest.raises(InputError, match="26,280 buses times periods in a case"):
        read_commitment_case(year(lines={"from_bus": "a", "to_bus": ["b", "c"], "reactance": 1}))


def test_consumers_count_too(monkeypatch):
    monkeypatch.setitem(LIMITS, "consumers times periods in one model", 1)
    with pytest.raises(InputError, match="consumers times periods in one model; the limit is 1"):
        multi_period_auction("pool_day")
