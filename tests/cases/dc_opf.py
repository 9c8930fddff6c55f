"""MATPOWER's DC optimal power flow, written in bus angles. It uses nothing of gridclear."""

import re
from pathlib import Path

import cvxpy as cp
import numpy as np
import scipy.sparse as sp


def read_case(path):
    """The matrices of a plainly written file, and `baseMVA`."""
    text = re.sub("%.*", "", Path(path).read_text())
    case = {"baseMVA": float(re.search(r"mpc\.baseMVA\s*=\s*([\d.]+)", text)[1])}
    for name, body in re.findall(r"mpc\.(\w+)\s*=\s*\[(.*?)\]", text, re.S):
        rows = [row.split() for row in re.split("[;\n]", body) if row.strip()]
        case[name] = np.array(rows, float)
    return case


def solve(case, more_load=None, near=None):
    """The least cost and each bus's price, or None if there is no dispatch.

    `near` holds PG, the branches' PF and the DC lines' PF to within 0.001 MW of given values.
    """
    bus = case["bus"][case["bus"][:, 1] != 4]
    place = {number: k for k, number in enumerate(bus[:, 0])}

    def at(numbers):
        entries = np.ones(len(numbers)), ([place[n] for n in numbers], range(len(numbers)))
        return sp.csr_array(entries, (len(bus), len(numbers)))

    def within(amount, low, high):
        below, above = np.isfinite(low), np.isfinite(high)
        rows = [amount[below] >= low[below]] if below.any() else []
        return rows + ([amount[above] <= high[above]] if above.any() else [])

    running = (case["gen"][:, 7] > 0) & np.isin(case["gen"][:, 0], bus[:, 0])
    gen, terms = case["gen"][running], case["gencost"][: len(running)][running]
    assert (terms[:, 0] == 2).all() and (terms[:, 3] <= 3).all()
    square, linear, fixed = np.array([[0, 0, *row[4 : 4 + int(row[3])]][-3:] for row in terms]).T
    branch = case["branch"]
    branch = branch[(branch[:, 10] > 0) & np.isin(branch[:, :2], bus[:, 0]).all(axis=1)]
    leaving = at(branch[:, 0]) - at(branch[:, 1])

    # Angles are in radians times baseMVA, so that all variables are of a like size.
    output, flow, angle = (cp.Variable(len(table)) for table in (gen, branch, bus))
    across, degree = leaving.T @ angle, np.radians(case["baseMVA"])
    reactance = branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8])
    rating = np.where(branch[:, 5] == 0, np.inf, branch[:, 5])
    least, most = branch[:, 11], branch[:, 12]
    free = (least == 0) & (most == 0)
    rows = [
        cp.multiply(reactance, flow) == across - degree * branch[:, 9],
        angle[bus[:, 1] == 3] == 0,
        *within(output, gen[:, 9], gen[:, 8]),
        *within(flow, -rating, rating),
        *within(
            across,
            np.where(free | (least <= -360), -np.inf, degree * least),
            np.where(free | (most >= 360), np.inf, degree * most),
        ),
    ]
    supply = at(gen[:, 0]) @ output - leaving @ flow
    cost = linear @ output + fixed.sum() + (square @ cp.square(output) if square.any() else 0)
    results = [output, flow]
    if "dcline" in case:
        link = case["dcline"]
        sent = cp.Variable(len(link))
        results.append(sent)
        given = sent - link[:, 15] - cp.multiply(link[:, 16], sent)
        for column, sign in ((9, 1), (10, -1)):  # a limit below 0 is at the far end
            limit = link[:, column]
            rows += [
                sign * (cp.multiply(limit >= 0, sent) + cp.multiply(limit < 0, given) - limit) >= 0
            ]
        supply += at(link[:, 1]) @ given - at(link[:, 0]) @ sent
        cost += case["dclinecost"][:, 4] @ sent if "dclinecost" in case else 0
    for result, values in zip(results, near, strict=True) if near else ():
        rows += within(result, values - 1e-3, values + 1e-3)
    names = [str(int(number)) for number in bus[:, 0]]
    balance = (
        bus[:, 2] + bus[:, 4] + np.array([(more_load or {}).get(n, 0) for n in names]) - supply == 0
    )
    problem = cp.Problem(cp.Minimize(cost), [balance, *rows])
    if square.any():
        problem.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-12, tol_feas=1e-11)
    else:
        try:
            problem.solve(cp.SCIPY, scipy_options={"method": "highs-ds"})
        except cp.SolverError:  # the simplex loses its way in some networks with no solution
            problem.solve(cp.CLARABEL)
    if "infeasible" in problem.status:
        return None
    return problem.value, dict(zip(names, balance.dual_value, strict=True))


def wrong_prices(case, theirs, prices, tolerance=1e-3, most=5):
    """The buses whose `prices` differ from `theirs`, and not because the price is not unique.

    Any price between those at a little less load and a little more is right. That takes two more
    solves, so it is tried for the `most` buses that differ most.
    """
    gaps = {bus: abs(prices[bus] - price) for bus, price in theirs.items()}
    wrong = {}
    for bus in sorted((bus for bus in gaps if gaps[bus] > tolerance), key=gaps.get)[-most:]:
        low, high = (
            solved[1][bus] if (solved := solve(case, {bus: step})) else step * np.inf
            for step in (-1e-3, 1e-3)
        )
        if not low - tolerance <= prices[bus] <= high + tolerance:
            wrong[bus] = (low, prices[bus], high)
    return wrong
