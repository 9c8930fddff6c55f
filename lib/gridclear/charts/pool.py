"""Charts of the three pool designs."""

import altair as alt
import pandas as pd

from gridclear.charts.participants import lines_by_period
from gridclear.charts.parts import amount, hover, in_its_currency, largest, money, per_mwh
from gridclear.charts.theme import COLOURS
from gridclear.pool import Auction, WalrasianAuction

__all__ = ["gains_chart", "repair_chart", "rounds_chart"]

MOST_PARTICIPANTS = 12
DESIGNS = ["single_period", "multi_period", "walrasian"]


@in_its_currency
def price_chart(auction: Auction) -> alt.LayerChart:
    """The price at which trade settles in each period, beside any dual of the balance."""
    title = f"Prices under the {auction.design.replace('_', '-')} design"
    return lines_by_period(auction.prices, title, per_mwh("Price"))


def repair_chart(auction: Auction) -> alt.Chart:
    """The MW that the repair adds or takes away, for the participants that it moves most."""
    after, before = auction.schedule, auction.cleared
    sides = [after.output - before.output, (after.served - before.served).add_suffix(" (demand)")]
    change = pd.concat(sides, axis=1).round(1).rename_axis(columns="participant")
    moved = change.abs().sum()
    shown, note = largest(moved[moved > 0] if moved.any() else moved, MOST_PARTICIPANTS)
    table = change[shown].stack().rename("change").reset_index().astype({"period": str})
    reach = max(1.0, table["change"].abs().max())
    scale = alt.Scale(
        domain=[-reach, 0, reach], range=[COLOURS[3], "#f7f7f7", COLOURS[0]], interpolate="rgb"
    )
    title = alt.Title("What the repair changes", subtitle=f"Only those that it moves.{note}")
    chart = alt.Chart(table, title=title, width=560, height=alt.Step(20))
    return chart.mark_rect().encode(
        alt.X(
            "period:O", title="Period", sort=None, axis=alt.Axis(labelAngle=0, labelOverlap=True)
        ),
        alt.Y("participant:N", sort=None, title=None),
        alt.Color("change:Q", title="MW added", scale=scale),
    )


@in_its_currency
def rounds_chart(auction: WalrasianAuction, title: str) -> alt.HConcatChart:
    """The trial price and the shortage by round, in the least settled period."""
    late = auction.shortage.tail(max(1, len(auction.shortage) // 4))
    period = late.std().fillna(0).idxmax()
    table = pd.DataFrame({"price": auction.trial_prices[period], "short": auction.shortage[period]})
    base = alt.Chart(table.round(3).reset_index(), width=310, height=170)
    tooltip = ("round:Q", amount("price", "price", 2), amount("short", "MW short", 1))
    panels = []
    for y, colour in (
        (alt.Y("price:Q", title=per_mwh("Trial price")).scale(zero=False), COLOURS[0]),
        (alt.Y("short:Q", title="Demand less supply (MW)"), COLOURS[3]),
    ):
        points = base.encode(alt.X("round:Q", title="Round"), y)
        line = points.mark_line(strokeWidth=1.5, color=colour, point=len(table) == 1, tooltip=False)
        panels.append(line + hover(points, *tooltip))
    which = [f"Period {period}, the least settled"] if auction.shortage.shape[1] > 1 else []
    return alt.hconcat(*panels, title=alt.Title(title, subtitle=which))


@in_its_currency
def gains_chart(reference: Auction, *others: Auction) -> alt.Chart:
    """Each participant's surplus under the other designs, less that under the `reference`."""
    gains = pd.DataFrame({other.design: other.surplus - reference.surplus for other in others})
    # A design keeps the colour that it has when all three are drawn.
    colours = [COLOURS[DESIGNS.index(name)] for name in gains]
    gains = gains.rename(columns=lambda name: name.replace("_", "-").capitalize())
    gains = gains.loc[gains.abs().max(axis=1).round(2).nlargest(MOST_PARTICIPANTS).index]
    table = gains.round(2).rename_axis(columns="design").stack().rename("gain").reset_index()
    table["who"] = table["participant"] + " (" + table["side"] + ")"
    title = f"Who gains, against the {reference.design.replace('_', '-')} auction"
    chart = alt.Chart(table, title=title, width=520, height=alt.Step(11))
    return chart.mark_bar().encode(
        alt.X("gain:Q", title=money("Change in surplus")),
        alt.Y("who:N", sort=None, title=None),
        alt.YOffset("design:N"),
        alt.Color("design:N", title=None, scale=alt.Scale(domain=list(gains), range=colours)),
        tooltip=["participant:N", "design:N", amount("gain", "change in surplus")],
    )
