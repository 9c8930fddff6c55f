"""A PyPSA network, as `export_to_csv_folder` or `export_to_netcdf` writes it.

PyPSA opens the files, and makes no network request.

- Snapshots become periods. Evenly spaced times are kept, and others are numbered from 1. Their
  weights become `weights` on costs and payments, and `hours` for storage. Prices stay per MWh.
- Generators become units, with piecewise costs as offers, `p_set` as fixed output and the carrier
  as the `fuel`. Those that are not committable stay on. Output is `sign` times `p`, and may be
  below 0. A `p_max_pu` of 0 is no outage (`no_outages`): minimum times and ramps still hold.
- Ramps also set `startup_min` and `shutdown_min`. PyPSA holds output at a start to at least
  `ramp_limit_shut_down` less `ramp_limit_down`, and likewise before a stop. If one of such a pair
  is blank, it is 1.
- Lines and transformers become lines, with `s_max_pu` and `v_ang_max`. Between DC buses, flows
  divide by resistance. A branch with infinite impedance and no capacity is left out.
- Links become `signed` DC lines. Where a link runs backward and its limits vary, that direction is
  a line of its own.
- Storage units and stores become `simultaneous` storage, with `state_of_charge_set` and `e_set` as
  fixed levels.
- Extendable capacities are fixed, as after `fix_optimal_capacities()`. Infinite ones are 10⁷ MW.

These are refused by name:

- capacities that were never optimised, global constraints, investment periods, scenarios,
  processes, and an objective weight of 0;
- maintenance, modules, `e_sum_min` and `e_sum_max`, and ramps or quadratic costs that vary;
- a generator that draws power, if it is committable or has ramps, a piecewise cost or limits that
  vary;
- phase shifts that vary or are optimised, and a branch with capacity in a loop whose impedance is 0
  or infinite;
- links with a third bus, commitment, ramps or a delay; storage with set power, a negative level, or
  costs on its level or spill; and quadratic or piecewise costs on either.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.formats.pypsa.branches import read_branches, read_links
from gridclear.cases.formats.pypsa.components import Components, Export
from gridclear.cases.formats.pypsa.generators import read_generators
from gridclear.cases.formats.pypsa.opening import opened
from gridclear.cases.formats.pypsa.stores import read_stores
from gridclear.cases.formats.reading import files_in
from gridclear.cases.formats.translation import translated
from gridclear.cases.kinds.grid import ENDS
from gridclear.cases.tables.source import Source


def is_pypsa(path: Path) -> bool:
    if path.suffix.lower() == ".nc" and path.is_file():
        return True
    return {"buses.csv", "generators.csv"} <= files_in(path).keys()


def read_pypsa(path: Path) -> Source:
    with opened(path) as (network, places):
        export = Export(str(path), network, places)
        tables = _tables(export)
    return translated(path, tables, export.source.notes)


def _tables(export: Export) -> dict[str, pd.DataFrame]:
    source, loads = export.source, Components(export, "loads")
    limits, processes = (Components(export, kind) for kind in ("global_constraints", "processes"))
    message = "gridclear cannot represent a global constraint. Remove it."
    limits.reject(~limits["type"].str.contains("expansion"), "name", message)
    processes.reject(processes["active"], "name", "gridclear has no processes. Use a link.")
    demand = loads.series("p_set") * -loads["sign"]
    tables = read_generators(export)
    tables |= read_stores(export, tables["units"]["name"])
    lines, line_hours = read_branches(export)
    links, link_hours = read_links(export, lines["name"])
    source.finish()

    ends = (bus for table in (lines, links) for end in ENDS for bus in table[end])
    used = {*tables["units"]["bus"], *loads["bus"], *tables["storage"]["bus"], *ends}
    buses = [bus for bus in export.buses.index if bus in used]
    if lines.empty and links.empty and len(buses) > 1:  # a case with no line at all is one bus
        links = pd.DataFrame([["no link", *buses[:2], 0.0]], columns=["name", *ENDS, "capacity"])
        source.note("Nothing joins the buses. A DC line of 0 MW, 'no link', keeps them apart.")
    weights = pd.DataFrame({"weight": export.cost_hours / export.hours}, export.periods)
    return tables | {
        "load": demand.T.groupby(loads["bus"]).sum().T.reindex(columns=buses, fill_value=0.0),
        "lines": lines,
        "dc_lines": links,
        "line_availability": pd.concat([line_hours, link_hours]),
        "weights": pd.DataFrame() if np.allclose(weights, 1, rtol=1e-12, atol=0) else weights,
    }
