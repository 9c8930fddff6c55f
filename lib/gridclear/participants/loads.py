"""A consumer's own constraints and utility, written once. Arrays are consumers by periods."""

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.kinds.consumers import UTILITY_BLOCKS, Consumers
from gridclear.cases.tables.limits import within_limit
from gridclear.errors import InfeasibleError
from gridclear.solve import Options, solve


class Loads:
    """The demand `served`, each consumer's `utility`, and the named constraints that limit them.

    Unless `exact`, a quadratic utility becomes 20 equal blocks, so that the model is linear.
    """

    def __init__(self, consumers: Consumers, hours: float, *, exact: bool = False):
        self.consumers, self.hours = consumers, hours
        within_limit("This run", consumers.d_min.size, "consumers times periods in one model")
        low, high = consumers.d_min.to_numpy().T, consumers.d_max.to_numpy().T
        self.served = cp.Variable(low.shape, bounds=[low, np.maximum(low, high)], name="served")
        utility, blocks = utilities(self, exact)
        self.utility = hours * utility
        self.constraints = {**blocks, **energy_limits(self), **demand_ramps(self)}

    def column(self, name: str) -> np.ndarray:
        return self.consumers.terms[name].to_numpy(float)


def utilities(loads: Loads, exact: bool) -> tuple[cp.Expression, dict[str, cp.Constraint]]:
    """u(d) of (4.1) and (4.2) per hour, by consumer: a quadratic, or the area under blocks."""
    consumers, served = loads.consumers, loads.served
    value, curve = consumers.value.fillna(0).to_numpy().T, loads.column("quadratic_value")
    utility = cp.sum(cp.multiply(value, served), axis=1)
    blocks = consumers.bids.assign(
        who=consumers.terms.index.get_indexer(consumers.bids["consumer"]),
        when=consumers.d_min.index.get_indexer(consumers.bids["period"]),
    )[["who", "when", "quantity", "price"]]
    floor = np.zeros(served.shape)
    if curve.any() and exact:
        utility -= cp.multiply(curve, cp.sum(cp.square(served), axis=1))
    elif curve.any():
        floor = consumers.d_min.to_numpy().T * (curve > 0)[:, None]
        utility -= curve * (floor**2).sum(axis=1)
        blocks = pd.concat([blocks, _chords(consumers, curve)])
    if blocks.empty:
        return utility, {}
    who, when, each = blocks["who"].astype(int), blocks["when"].astype(int), range(len(blocks))
    taken = cp.Variable(len(blocks), bounds=[0, blocks["quantity"].to_numpy(float)], name="taken")
    cells, cell = np.unique(who * served.shape[1] + when, return_inverse=True)
    gather = sp.csr_array((np.ones(len(blocks)), (cell, each)))
    worth = sp.csr_array((blocks["price"].astype(float), (who, each)), (len(curve), len(blocks)))
    stacked = gather @ taken == cp.vec(served - floor, order="C")[cells]
    return utility + worth @ taken, {"bid_blocks": stacked}


def _chords(consumers: Consumers, curve: np.ndarray) -> pd.DataFrame:
    """The term -quadratic_value * d² as blocks from d_min to d_max, exact at their ends."""
    low, high = consumers.d_min.to_numpy().T, consumers.d_max.to_numpy().T
    who, when, k = np.indices((*low.shape, UTILITY_BLOCKS))[:, curve > 0].reshape(3, -1)
    width = (high - low)[who, when] / UTILITY_BLOCKS
    price = -curve[who] * (2 * low[who, when] + (2 * k + 1) * width)
    return pd.DataFrame({"who": who, "when": when, "quantity": width, "price": price})


def energy_limits(loads: Loads) -> dict[str, cp.Constraint]:
    """Δ of (5.2): a consumer's energy over all the periods has a floor and a ceiling."""
    energy = loads.hours * cp.sum(loads.served, axis=1)
    least, most = loads.column("min_energy"), loads.column("max_energy")
    return {
        **_where_finite("min_energy", -energy, -least),
        **_where_finite("max_energy", energy, most),
    }


def demand_ramps(loads: Loads) -> dict[str, cp.Constraint]:
    """Δ of (5.2): demand changes no faster than the consumer's ramps."""
    if loads.served.shape[1] == 1:
        return {}
    rise = cp.diff(loads.served, axis=1)
    up, down = (loads.hours * loads.column(name)[:, None] for name in ("ramp_up", "ramp_down"))
    return {
        **_where_finite("demand_ramp_up", rise, up),
        **_where_finite("demand_ramp_down", -rise, down),
    }


def _where_finite(name: str, amount: cp.Expression, limit: np.ndarray) -> dict[str, cp.Constraint]:
    limit = np.broadcast_to(limit, amount.shape)
    given = np.isfinite(limit)
    return {name: amount[given] <= limit[given]} if given.any() else {}


def check_consumers(loads: Loads, options: Options) -> None:
    """Name a consumer that cannot keep to its own limits, if there is one."""
    for name in loads.consumers.terms.index:
        alone = Loads(loads.consumers.only(name), loads.hours)
        try:
            constraints = list(alone.constraints.values())
            solve(cp.Problem(cp.Minimize(cp.sum(alone.served)), constraints), options)
        except InfeasibleError:
            raise InfeasibleError(
                f"The consumer {name!r} has no feasible schedule: its d_min, d_max, ramps and "
                "energy limits contradict each other."
            ) from None
