"""Charts of New Zealand's nodal prices."""

import altair as alt
import pandas as pd

from gridclear.charts.parts import amount, in_its_currency, per_mwh
from gridclear.charts.theme import WIDTH
from gridclear.new_zealand import NewZealandDispatch

__all__ = ["node_prices_chart", "ranked_prices_chart"]

MOST_NODES = 150


def ranked_prices_chart(prices: pd.DataFrame, title: str) -> alt.Chart:
    """Several runs' prices, from a table of `run, island, node, price`.

    Nodes are drawn island by island, in the order of the first run's prices.
    """
    runs = list(prices["run"].unique())
    first = prices[prices["run"] == runs[0]]
    level = first.groupby("island")["price"].transform("median")
    nodes = first.assign(level=level).sort_values(["level", "island", "price"])[["island", "node"]]
    step, counts = -(-len(nodes) // MOST_NODES), nodes.groupby("island", sort=False).size()
    table = nodes.assign(rank=range(1, len(nodes) + 1))[::step].merge(prices).round({"price": 2})
    order = ", and then ".join(f"{count} in {island}" for island, count in counts.items())
    y = alt.Y("price:Q", title=per_mwh("Price")).scale(zero=False)
    if table["price"].min() > 0 and table["price"].max() > 20 * table["price"].median():
        y = y.scale(type="log")
    subtitle = f"One node in {step} is drawn." * (step > 1)
    return (
        alt.Chart(table, title=alt.Title(title, subtitle=subtitle), width=WIDTH)
        .mark_circle(size=22 if len(nodes) > 20 else 90, opacity=0.8)
        .encode(
            alt.X("rank:Q", title=f"Pricing nodes: {order}").axis(
                tickMinStep=1, grid=False, format="d"
            ),
            y,
            alt.Color("run:N", title=None)
            .scale(domain=runs)
            .legend(orient="bottom", labelLimit=300),
            tooltip=["node", "island", "run", amount("price", per_mwh("Price"), 2)],
        )
    )


@in_its_currency
def node_prices_chart(dispatch: NewZealandDispatch) -> alt.Chart:
    """Each node's price of energy in the first interval."""
    period = dispatch.case.periods[0]
    prices = dispatch.prices.merge(dispatch.case.pricing_nodes)
    prices = prices.loc[prices["period"] == period, ["island", "node", "price"]]
    return ranked_prices_chart(prices.assign(run=str(period)), "The price of energy at each node")
