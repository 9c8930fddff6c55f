"""A case of New Zealand's market: its network, offers and risks in each of some intervals."""

from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.case import Case, case_class, derive
from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.kinds import new_zealand_tables as schemas
from gridclear.cases.kinds.new_zealand_rules import check_tables
from gridclear.cases.kinds.new_zealand_tables import OPTIONAL, REQUIRED
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.source import Origin, Source
from gridclear.errors import InputError, suggest

TABLES = [schema.name for schema in (*REQUIRED, *OPTIONAL)]


@case_class
class NewZealandCase(Case):
    """The checked tables of a New Zealand case, each under the name of its file.

    Vary a case with `without`, `add`, `with_tables` or `dataclasses.replace`, or edit a table in
    place. It is checked again before it is solved. `as_published` says whether it comes straight
    from SPD's files, so that its prices should be SPD's.
    """

    notes: tuple[str, ...]
    currency: str
    as_published: bool
    intervals: pd.DataFrame
    islands: pd.DataFrame
    pricing_nodes: pd.DataFrame
    node_buses: pd.DataFrame
    lines: pd.DataFrame
    generators: pd.DataFrame
    offers: pd.DataFrame
    loss_segments: pd.DataFrame
    interfaces: pd.DataFrame
    node_constraints: pd.DataFrame
    risks: pd.DataFrame
    risk_members: pd.DataFrame
    cover: pd.DataFrame
    sharing: pd.DataFrame
    scarcity: pd.DataFrame
    published_prices: pd.DataFrame
    published_reserve_prices: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"<{self.name} ({self.label}): {self.pricing_nodes['node'].nunique()} pricing nodes, "
            f"{self.lines['name'].nunique()} lines, {len(self.periods)} intervals>"
        )

    @property
    def periods(self) -> pd.Index:
        return pd.Index(self.intervals["period"])

    def head(self, intervals: int = 1) -> "NewZealandCase":
        """The same case with only its first intervals."""
        return self.checked().during(self.periods[:intervals])

    def during(self, periods: Any) -> "NewZealandCase":
        """Some intervals of a case that is checked."""
        periods = pd.to_datetime(np.atleast_1d(periods))
        if periods.empty or not periods.isin(self.periods).all():
            known = listing([str(each) for each in self.periods])
            raise InputError(f"Choose one or more of the intervals of {self.name}: {known}.")
        timed = {name: table for name, table in self._tables().items() if "period" in table}
        kept = {k: t[t["period"].isin(periods)].reset_index(drop=True) for k, t in timed.items()}
        return derive(self, **kept)

    def without(self, *nodes: str) -> "NewZealandCase":
        """The case after the generators at these nodes have tripped.

        They offer nothing and are no risk, and the constraints that are on them alone are lifted.
        """
        case, known = self.checked(), self.generators["node"].unique()
        for node in set(map(str, nodes)) - set(known):
            raise InputError(f"{self.name} has no generator at {node!r}. {suggest(node, known)}")
        if set(nodes) == set(known):
            raise InputError(f"{self.name} would have no generator left.")
        names = {"generators": "node", "offers": "node", "node_constraints": "node"}
        names |= {"risks": "name", "risk_members": "name"}
        tables = {name: getattr(case, name) for name in names}
        return derive(case, **{k: t[~t[names[k]].isin(nodes)] for k, t in tables.items()})

    def _tables(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in TABLES}

    def _read(self, source: Source) -> "NewZealandCase":
        case, before = _checked(source), self._before
        if case.islands["supply"].equals(before.islands["supply"]):
            nodes = case.pricing_nodes.merge(case.islands.dropna(subset="supply"))
            nodes = nodes.query("conforming and not overridden")
            both = nodes.merge(before.pricing_nodes, on=["period", "node"]).fillna({"load_y": 0})
            for node in both["node"][abs(both["load_x"] - both["load_y"]) > 1e-9][:1]:
                raise InputError(
                    f"{self.name}, pricing_nodes: the load of {node!r} was changed, but real time "
                    "scales it back until its island's loads add up to islands.supply. Change that "
                    "too, or edit dispatch.case_with_fixed_loads() instead."
                )
        return case


def read_new_zealand_case(case: CaseLike) -> NewZealandCase:
    """Read and check a case of New Zealand's market.

    Parameters
    ----------
    case
        One of SPD's case ZIPs or the folder that it unpacks to, a bundled name, a folder of CSV
        tables, a dict of DataFrames, or a case. The manual's page on New Zealand has the tables.

    Raises
    ------
    InputError
        For bad cells, by file, row and column, and for a feature of SPD that gridclear lacks.

    Examples
    --------
    >>> read_new_zealand_case("two_islands")
    <two_islands (constructed): 5 pricing nodes, 4 lines, 1 intervals>
    """
    return case.checked() if isinstance(case, NewZealandCase) else _checked(open_case(case))


def _checked(source: Source) -> NewZealandCase:
    if not source.has_table(schemas.PRICING_NODES):
        raise InputError(
            f"{source.name} is not a New Zealand case, which is one of SPD's ZIP files or "
            "has the table pricing_nodes. If it is a folder that holds a case, name that case."
        )
    tables = {each: source.table(each, required=each in REQUIRED) for each in REQUIRED + OPTIONAL}
    source.finish()
    check_tables(source, tables)
    tables[schemas.INTERVALS] = tables[schemas.INTERVALS].sort_values("period")
    tables[schemas.LOSS_SEGMENTS] = tables[schemas.LOSS_SEGMENTS].sort_values(["segments", "end"])
    fields = {schema.name: table.reset_index(drop=True) for schema, table in tables.items()}
    as_published = source.origin is Origin.TRANSLATED
    return derive(NewZealandCase(**source.about, as_published=as_published, **fields))
