"""A consumer's own constraints and utility, written once. Arrays are consumers by periods."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.cases.kinds.consumers import Consumers
from gridclear.cases.tables.limits import within_limit
from gridclear.errors import InfeasibleError
from gridclear.solve import Options, solve
from gridclear.solve.matrix import Square


class Loads:
    """The demand `served`, each consumer's `utility`, and the named constraints that limit them.

    If `linear`, tangents replace a quadratic utility, as they do the cost of a linear `Fleet`.
    """

    def __init__(self, consumers: Consumers, hours: float, *, linear: bool = False):
        self.consumers, self.hours = consumers, hours
        within_limit("This run", consumers.d_min.size, "consumers times periods in one model")
        self.limits = low, high = consumers.d_min.to_numpy().T, consumers.d_max.to_numpy().T
        self.served = cp.Variable(low.shape, bounds=[low, np.maximum(low, high)], name="served")
        utility, blocks = utilities(self, linear)
        self.utility = hours * utility
        self.constraints = {**blocks, **energy_limits(self), **demand_ramps(self)}

    def column(self, name: str) -> np.ndarray:
        return self.consumers.terms[name].to_numpy(float)


def utilities(loads: Loads, linear: bool) -> tuple[cp.Expression, dict[str, cp.Constraint]]:
    """u(d) of (4.1) and (4.2) per hour, by consumer: a quadratic, or the area under its bids."""
    consumers, served = loads.consumers, loads.served
    value, curve = consumers.value.fillna(0).to_numpy().T, loads.column("quadratic_value")
    utility = cp.sum(cp.multiply(value, served), axis=1)
    blocks, rows = consumers.bids, {}
    if len(curved := np.flatnonzero(curve)):
        square = Square(served, curved) if linear else cp.square(served[curved])
        utility -= sp.diags_array(curve, format="csc")[:, curved] @ cp.sum(square, axis=1)
        if linear:
            rows["tangents"] = square.tangents(*loads.limits)
    if blocks.empty:
        return utility, rows
    who = consumers.terms.index.get_indexer(blocks["consumer"])
    when, each = consumers.d_min.index.get_indexer(blocks["period"]), range(len(blocks))
    taken = cp.Variable(len(blocks), bounds=[0, blocks["quantity"].to_numpy(float)], name="taken")
    cells, cell = np.unique(who * served.shape[1] + when, return_inverse=True)
    gather = sp.csr_array((np.ones(len(blocks)), (cell, each)))
    worth = sp.csr_array((blocks["price"].astype(float), (who, each)), (len(curve), len(blocks)))
    stacked = gather @ taken == cp.vec(served, order="C")[cells]
    return utility + worth @ taken, rows | {"bid_blocks": stacked}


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
