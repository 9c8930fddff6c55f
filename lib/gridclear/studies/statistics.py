"""The statistics of Sioshansi and Tignor, from tables of units by gaps."""

import numpy as np
import pandas as pd

# A surplus or an output below this is none, and is no base for a ratio.
NOTHING = 0.01
TRAITS = ["min_up", "ramp_up", "no_load_cost", "p_min", "p_max"]


def surplus_summary(surplus: pd.DataFrame, energy: pd.DataFrame) -> pd.DataFrame:
    """Summarise how much more units earn than at the tightest gap, as in the paper's Table 1.

    `surplus` and `energy` (MWh) have a row for each unit, and a column for each gap.

    As in the paper, a unit that earns nothing at either gap counts, with a change of 0. Otherwise
    a percentage needs a surplus at the tightest gap, and a surplus per MWh needs output at both.
    `cv` is the standard deviation divided by the absolute mean.
    """
    reference = min(gap for gap in surplus if not isinstance(gap, str))  # a string is the placebo
    if surplus.shape[1] == 1:
        return pd.DataFrame(index=["average", "minimum", "maximum", "cv"])

    def increase(table: pd.DataFrame) -> pd.DataFrame:
        return table.drop(columns=reference).sub(table[reference], axis=0).round(6)

    base = surplus[reference].where(surplus[reference] > NOTHING)
    idle = (surplus.drop(columns=reference) <= NOTHING).mul(base.isna(), axis=0)
    changes = pd.concat(
        {
            "money": increase(surplus),
            "per cent": 100 * increase(surplus).div(base, axis=0).mask(idle, 0.0),
            "per MWh": increase(surplus / energy.where(energy > NOTHING)).mask(idle, 0.0),
        },
        axis=1,
    )
    mean = changes.mean()
    rows = {"average": mean, "minimum": changes.min(), "maximum": changes.max()}
    return pd.DataFrame(rows | {"cv": changes.std() / mean.abs().where(mean != 0)}).T


def surplus_regression(surplus: pd.DataFrame, units: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """Regress the standard deviation of each unit's surplus on its characteristics, as in (28).

    Returns the coefficients with their p-values and variance `inflation`, and R². A blank ramp
    counts as p_max. A characteristic that adds nothing to those before it is blank, and so is
    everything if the surpluses do not vary or the units are too few.
    """
    from statsmodels.regression.linear_model import OLS  # slow to import

    surplus = surplus[surplus.index.isin(units.index)]  # storage has none of these traits
    spread = surplus.std(axis=1).round(6)
    traits = units.loc[surplus.index, TRAITS]
    traits["ramp_up"] = traits["ramp_up"].where(np.isfinite(traits["ramp_up"]), traits["p_max"])
    traits.insert(0, "constant", 1.0)
    table = pd.DataFrame(
        np.nan, index=traits.columns, columns=["coefficient", "p_value", "inflation"]
    )
    if not spread.std() > 0 or len(traits) <= traits.shape[1]:
        return table, np.nan
    used: list[str] = []
    for name in traits:
        if np.linalg.matrix_rank(traits[[*used, name]].to_numpy(float)) > len(used):
            used.append(name)
    fit = OLS(spread, traits[used].astype(float)).fit()
    if varying := used[1:]:
        table.loc[varying, "inflation"] = np.diag(np.linalg.inv(traits[varying].corr()))
    return table.assign(coefficient=fit.params, p_value=fit.pvalues), float(fit.rsquared)
