"""PGLib-UC's MODEL.pdf, (1) to (24), a row at a time. No code is shared with the library.

One correction. As printed, (7) bars a hot start because of the hours spent off before the horizon,
even if the unit has run since. Here (7) and (15) are one row that counts the stop before the
horizon like any other, so that a start costs what its time offline says. `as_printed` keeps (7).
"""

import numpy as np

from tests.commitment.literal import Program


def least_cost(data, as_printed=False):
    m, count = Program(), data["time_periods"]
    hours = range(1, count + 1)
    supply, held = ({t: [] for t in hours} for _ in "12")
    for g in data["thermal_generators"].values():
        low, high, was_on = g["power_output_minimum"], g["power_output_maximum"], g["unit_on_t0"]
        points, starts = g["piecewise_production"], g["startup"]
        u = {t: m.binary(points[0]["cost"]) for t in hours}  # (1)
        v, w = ({t: m.binary() for t in hours} for _ in "12")
        p, r = ({t: m.variable() for t in hours} for _ in "12")
        u[0], p[0] = (
            m.variable(was_on, was_on),
            m.variable(*[was_on * (g["power_output_t0"] - low)] * 2),
        )
        r[0] = m.variable(0, 0)
        left = (
            g["time_up_minimum"] - g["time_up_t0"]
            if was_on
            else g["time_down_minimum"] - g["time_down_t0"]
        )
        up, down = (min(g[key], count) for key in ("time_up_minimum", "time_down_minimum"))
        start_cut, stop_cut = (
            max(high - g[f"ramp_{key}_limit"], 0) for key in ("startup", "shutdown")
        )
        for t in hours:
            supply[t] += [(1, p[t]), (low, u[t])]
            held[t].append((1, r[t]))
            if t <= left:
                m.row([(1, u[t])], was_on, was_on)  # (4), (5)
            m.row([(1, u[t]), (-1, u[t - 1]), (-1, v[t]), (1, w[t])], 0, 0)  # (6), (12)
            m.row([(1, p[t]), (1, r[t]), (-1, p[t - 1])], high=g["ramp_up_limit"])  # (8), (19)
            m.row([(1, p[t - 1]), (-1, p[t])], high=g["ramp_down_limit"])  # (9), (20)
            before = [(1, p[t - 1]), (1, r[t - 1]), (low - high, u[t - 1])]
            m.row([*before, (stop_cut, w[t])], high=0)  # (10), (18)
            m.row([(1, u[t])], low=g["must_run"])  # (11)
            if t >= up:
                m.row([*((1, v[i]) for i in range(t - up + 1, t + 1)), (-1, u[t])], high=0)  # (13)
            if t >= down:
                m.row([*((1, w[i]) for i in range(t - down + 1, t + 1)), (1, u[t])], high=1)  # (14)
            kinds = [m.binary(start["cost"]) for start in starts]
            for kind, this, colder in zip(kinds, starts, starts[1:], strict=False):
                lags = range(this["lag"], colder["lag"])
                if as_printed and t < colder["lag"]:
                    m.row([(1, kind)], high=t <= colder["lag"] - g["time_down_t0"])  # (7)
                    continue
                earlier = not was_on and t - 1 + g["time_down_t0"] in lags
                m.row([(1, kind), *((-1, w[t - i]) for i in lags if i < t)], high=earlier)  # (15)
            m.row([(-1, v[t]), *((1, kind) for kind in kinds)], 0, 0)  # (16)
            m.row([(1, p[t]), (1, r[t]), (low - high, u[t]), (start_cut, v[t])], high=0)  # (17)
            shares = [
                m.variable(0, 1, point["cost"] - points[0]["cost"]) for point in points
            ]  # (22)
            above = [
                (point["mw"] - low, share) for point, share in zip(points, shares, strict=True)
            ]
            m.row([(-1, p[t]), *above], 0, 0)  # (21)
            m.row([(-1, u[t]), *((1, share) for share in shares)], 0, 0)  # (23)
    for t in hours:
        for g in data["renewable_generators"].values():  # (24)
            limits = g["power_output_minimum"][t - 1], g["power_output_maximum"][t - 1]
            supply[t].append((1, m.variable(*limits)))
        m.row(supply[t], data["demand"][t - 1], data["demand"][t - 1])  # (2)
        m.row(held[t], low=data["reserves"][t - 1])  # (3)
    return m.minimum()


def random_instance(seed, units=4, hours=7):
    """A small instance in which each of the model's rows can bind."""
    rng = np.random.default_rng(seed)

    def draw(low, high):
        return int(rng.integers(low, high + 1))

    thermal = {}
    for number in range(units):
        low, on, down = draw(5, 25), draw(0, 1), draw(1, 2)
        high = low + draw(20, 50)
        outputs = np.linspace(low, high, 3)
        costs = draw(100, 900) + np.cumsum([0, *np.diff(outputs) * np.sort(rng.uniform(5, 40, 2))])
        lags, prices = (
            down + np.cumsum([0, draw(1, 2), draw(1, 3)]),
            np.sort(rng.integers(0, 500, 3)),
        )
        thermal[f"g{number}"] = {
            "must_run": int(on and rng.random() < 0.15),
            "power_output_minimum": low,
            "power_output_maximum": high,
            "ramp_up_limit": draw(8, 50),
            "ramp_down_limit": draw(5, 40),
            "ramp_startup_limit": low + draw(0, 45),
            "ramp_shutdown_limit": low + draw(0, 45),
            "time_up_minimum": draw(1, 3),
            "time_down_minimum": down,
            "unit_on_t0": on,
            "power_output_t0": on * draw(low, high),
            "time_up_t0": on * draw(1, 3),
            "time_down_t0": (1 - on) * draw(1, 5),
            "startup": [{"lag": int(a), "cost": int(b)} for a, b in zip(lags, prices, strict=True)],
            "piecewise_production": [
                {"mw": a, "cost": b} for a, b in zip(outputs, costs, strict=True)
            ],
        }
    size = sum(g["power_output_maximum"] for g in thermal.values())
    wind = rng.uniform(0, 0.25 * size, hours).round(1)
    return {
        "time_periods": hours,
        "demand": (size * rng.uniform(0.2, 0.6, hours)).round(1).tolist(),
        "reserves": (size * rng.uniform(0, 0.12, hours)).round(1).tolist(),
        "thermal_generators": thermal,
        "renewable_generators": {
            "wind": {
                "power_output_minimum": (wind / 4).tolist(),
                "power_output_maximum": wind.tolist(),
            }
        },
    }
