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
    title = alt.Title(
        "What the repair changes", subtitle=f"Unchanged participants are left out.{note}"
    )
    chart = alt.Chart(table, title=title, width=560, height=alt.Step(20))
    return chart.mark_rect().encode(
        alt.X(
            "period:O", title="Period", sort=None, axis=alt.Axis(labelAngle=0, labelOverlap=True)
        ),
        alt.Y("participant:N", sort=None, title=None),
        alt.Color("change:Q", title="MW added", scale=scale),
    )


@in_its_currency
def rounds_chart(auction: WalrasianAuction | pd.DataFrame, title: str) -> alt.HConcatChart:
    """The trial price and the shortage by round, in the least settled period.

    In place of an auction, it takes one period's table of `price` and `shortage` by round.
    """
    if not isinstance(auction, WalrasianAuction):
        return _rounds(auction, title)
    prices, shortage = auction.trial_prices, auction.shortage
    period = shortage.tail(max(1, len(shortage) // 4)).std().fillna(0).idxmax()
    table = pd.DataFrame({"price": prices[period], "shortage": shortage[period]})
    which = f"Period {period}, whose imbalance varies most in the last rounds"
    return _rounds(
        table, alt.TitleParams(title, subtitle=which) if shortage.shape[1] > 1 else title
    )


def _rounds(table: pd.DataFrame, title: str | alt.TitleParams) -> alt.HConcatChart:
    base = alt.Chart(table.round(3).rename_axis("round").reset_index(), width=290, height=170)
    tooltip = ("round:Q", amount("price", "price", 2), amount("shortage", "shortage (MW)", 1))
    panels = []
    for y, colour in (
        (alt.Y("price:Q", title=per_mwh("Trial price")).scale(zero=False), COLOURS[0]),
        (alt.Y("shortage:Q", title="Demand less supply (MW)"), COLOURS[3]),
    ):
        points = base.encode(alt.X("round:Q", title="Round"), y)
        line = points.mark_line(strokeWidth=1.5, color=colour, point=len(table) == 1, tooltip=False)
        panels.append(line + hover(points, *tooltip))
    return alt.hconcat(*panels, title=title)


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
    title = f"Who gains, compared with the {reference.design.replace('_', '-')} auction"
    chart = alt.Chart(table, title=title, width=520, height=alt.Step(11))
    return chart.mark_bar().encode(
        alt.X("gain:Q", title=money("Change in surplus")),
        alt.Y("who:N", sort=None, title=None),
        alt.YOffset("design:N"),
        alt.Color("design:N", title=None, scale=alt.Scale(domain=list(gains), range=colours)),
        tooltip=["participant:N", "design:N", amount("gain", "change in surplus")],
    )
