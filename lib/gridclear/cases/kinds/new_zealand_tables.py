"""The tables of a New Zealand case. Every row but those of `loss_segments` is of one interval."""

from gridclear.cases.tables.schema import NAME, PERIOD, PRICE, Column, Schema, alike

RESERVES = ("fast", "sustained")
RESERVE_KINDS = ("partly_loaded", "tail_water", "interruptible")
GENERATING = ("energy", "partly_loaded", "tail_water")
SELLER = ["node", "trader"]
BID_KINDS = ("bid", "difference_bid")
NODE, TRADER, ISLAND, LINE = alike("node trader island line", "text", required=True)
KIND = Column("kind", "text", required=True, choices=("energy", *BID_KINDS, *RESERVE_KINDS))
PRODUCT = Column("product", "text", required=True, choices=("energy", *RESERVES))
RESERVE = Column("product", "text", required=True, choices=RESERVES)
EVENT = Column("event", "text", required=True, choices=("contingent", "extended"))
LIMITS = alike("lower upper", "MW", meaning="the same in each row of a constraint. Blank is none")

INTERVALS = Schema(
    "intervals",
    (
        PERIOD,
        Column("minutes", required=True, minimum=1, maximum=60),
        Column(
            "transfers_shortfall",
            "flag",
            default=False,
            meaning="whether load that is short at a node `in_doubt`, or is dead, moves on",
        ),
        Column(
            "transfer_margin",
            "MW",
            default=0.0,
            minimum=0,
            meaning="load that moves on beyond the shortfall itself",
        ),
        Column(
            "transfers_price", "flag", default=False, meaning="whether a dead node takes a price"
        ),
        Column(
            "most_solves",
            "integer",
            default=10,
            minimum=1,
            maximum=100,
            meaning="how often loads may be revised and cleared",
        ),
    ),
    key=("period",),
)
ISLANDS = Schema(
    "islands",
    (
        PERIOD,
        ISLAND,
        Column(
            "supply",
            "MW",
            meaning="the measured generation and imports. With it, the interval is of real time",
        ),
        Column(
            "change",
            "MW",
            default=0.0,
            meaning="the change in `supply` that is expected within the interval",
        ),
        Column(
            "losses", "MW", default=0.0, meaning="the first estimate of its losses, in real time"
        ),
        Column(
            "link_limit",
            "MW",
            default=float("inf"),
            minimum=0,
            meaning="the most energy and reserve that it sends together",
        ),
        Column(
            "free_share",
            default=0.0,
            minimum=0,
            maximum=1,
            meaning="the part of its load that it can lend as free fast reserve",
        ),
        Column("free_offset", "MW", default=0.0, meaning="load that does not count for that"),
        Column(
            "free_limit", "MW", default=float("inf"), meaning="the most free reserve that it lends"
        ),
    ),
    key=("period", "island"),
)
PRICING_NODES = Schema(
    "pricing_nodes",
    (
        PERIOD,
        NODE,
        ISLAND,
        Column("load", "MW", meaning="blank is 0, or in real time an estimate from `usual_load`"),
        Column("usual_load", "MW", default=0.0, meaning="its typical load, for that estimate"),
        Column("conforming", "flag", default=True, meaning="whether it follows its island's load"),
        Column("overridden", "flag", default=False, meaning="whether the operator set it"),
        Column(
            "instructed_shed",
            "MW",
            meaning="load that real time adds back, so that shedding sets the price",
        ),
        Column(
            "in_doubt",
            "flag",
            default=False,
            meaning="whether an outage nearby or a bad meter may explain a shortfall",
        ),
        Column("transfer_to", "text", meaning="the node that takes its shortfall"),
    ),
    key=("period", "node"),
)
NODE_BUSES = Schema(
    "node_buses",
    (
        PERIOD,
        NODE,
        Column("bus", "text", required=True),
        Column(
            "share",
            default=1.0,
            positive=True,
            meaning="the bus's part of the node's power. They add up to 1",
        ),
    ),
    key=("period", "node", "bus"),
)
LINES = Schema(
    "lines",
    (
        PERIOD,
        NAME,
        *alike("from_bus to_bus", "text", required=True),
        Column("island", "text", required=True, meaning="the island of `to_bus`"),
        Column("dc", "flag", default=False, meaning="a pole of the link, in one direction"),
        Column("reactance", meaning="needed unless it is `dc`"),
        Column("resistance", default=0.0, meaning="per unit on 100 MVA"),
        Column("capacity", "MW", required=True, positive=True),
        Column("reverse_capacity", "MW", positive=True, meaning="blank is `capacity`"),
        Column(
            "segments",
            "integer",
            default=0,
            minimum=0,
            meaning="the number of straight segments in its loss curve",
        ),
        Column(
            "fixed_loss",
            "MW",
            default=0.0,
            minimum=0,
            meaning="a loss at any flow, half at each end",
        ),
    ),
    key=("period", "name"),
)
LOSS_SEGMENTS = Schema(
    "loss_segments",
    (
        Column("segments", "integer", required=True, minimum=1),
        Column(
            "end",
            required=True,
            positive=True,
            maximum=1,
            meaning="where the segment ends, as a share of capacity",
        ),
        Column(
            "slope",
            required=True,
            minimum=0,
            meaning="a MW loses `slope` × `resistance` × capacity / 100 in this segment",
        ),
    ),
    key=("segments", "end"),
)
INTERFACES = Schema(
    "interfaces",
    (PERIOD, NAME, LINE, Column("weight", default=1.0), *LIMITS),
    key=("period", "name", "line"),
)
GENERATORS = Schema(
    "generators",
    (
        PERIOD,
        NODE,
        TRADER,
        Column(
            "p_max",
            "MW",
            required=True,
            minimum=0,
            meaning="the limit on output and reserve together",
        ),
        Column("potential", "MW", minimum=0, meaning="the wind that is forecast"),
        *alike(
            "ramp_up ramp_down",
            "MW/h",
            default=float("inf"),
            minimum=0,
            meaning="the ramp rates of its node, from `initial_output`",
        ),
        Column(
            "initial_output",
            "MW",
            meaning="its node's output. Blank is that of the interval before, if there is one",
        ),
        *alike(
            "fast_weight sustained_weight",
            default=1.0,
            minimum=0,
            meaning="the MW of `p_max` that a MW of reserve takes",
        ),
    ),
    key=("period", "node", "trader"),
)
OFFERS = Schema(
    "offers",
    (
        PERIOD,
        NODE,
        TRADER,
        KIND,
        PRODUCT,
        Column("quantity", "MW", required=True, meaning="below 0 only in a `difference_bid`"),
        PRICE,
        Column(
            "share_of_output",
            minimum=0,
            meaning="the most `partly_loaded` reserve for each MW of output",
        ),
        Column(
            "all_or_nothing",
            "flag",
            default=False,
            meaning="whether a bid is taken whole or not at all",
        ),
    ),
)
NODE_CONSTRAINTS = Schema(
    "node_constraints",
    (PERIOD, NAME, NODE, TRADER, KIND, PRODUCT, Column("weight", default=1.0), *LIMITS),
)
RISKS = Schema(
    "risks",
    (
        PERIOD,
        NAME,
        ISLAND,
        EVENT,
        Column("kind", "text", required=True, choices=("unit", "group", "line", "link", "minimum")),
        Column("size", "MW", default=0.0, meaning="added to what its members would lose"),
    ),
    key=("period", "island", "event", "name"),
)
RISK_MEMBERS = Schema(
    "risk_members",
    (
        PERIOD,
        NAME,
        EVENT,
        Column(
            "node",
            "text",
            meaning="a node whose reserve is lost. In a `unit` or `group`, its output is too",
        ),
        Column("line", "text"),
        Column("weight", default=1.0, meaning="the multiple of the line's flow that is lost"),
    ),
)
COVER = Schema(
    "cover",
    (
        PERIOD,
        ISLAND,
        RESERVE,
        EVENT,
        Column("factor", default=1.0, minimum=0, meaning="the multiplier of each risk"),
        Column(
            "free_reserve",
            "MW",
            default=0.0,
            meaning="taken off each risk but the link, with what the other island has free to lend",
        ),
        Column("link_free_reserve", "MW", default=0.0, meaning="taken off the link's risk"),
        Column(
            "effectiveness",
            default=1.0,
            minimum=0,
            meaning="what a MW of borrowed reserve counts for",
        ),
    ),
    key=("period", "island", "product", "event"),
)
SHARING = Schema(
    "sharing",
    (
        PERIOD,
        RESERVE,
        Column(
            "forward_limit",
            "MW",
            required=True,
            minimum=0,
            meaning="the most reserve sent with the flow of energy",
        ),
        Column(
            "reverse_limit",
            "MW",
            required=True,
            minimum=0,
            meaning="the most reserve sent against that flow",
        ),
        Column(
            "least_flow", "MW", default=0.0, minimum=0, meaning="the flow that the link must keep"
        ),
        Column(
            "round_power_limit",
            "MW",
            minimum=0,
            meaning="the flow up to which its poles may run against each other instead",
        ),
        Column(
            "loss_scale",
            default=1.0,
            minimum=0,
            meaning="the multiplier of shared reserve's losses",
        ),
    ),
    key=("period", "product"),
)
SCARCITY = Schema(
    "scarcity",
    (
        PERIOD,
        PRODUCT,
        Column("island", "text", meaning="needed for reserve"),
        Column("node", "text", meaning="for energy at one node, in place of the usual `tranche`"),
        Column("tranche", "integer", required=True),
        Column("share", minimum=0, meaning="the part of a node's load that may go short"),
        Column("quantity", "MW", minimum=0, meaning="what may go short, in place of a `share`"),
        PRICE,
    ),
)
PUBLISHED_PRICES = Schema("published_prices", (PERIOD, NODE, PRICE), key=("period", "node"))
PUBLISHED_RESERVE_PRICES = Schema(
    "published_reserve_prices",
    (PERIOD, ISLAND, RESERVE, PRICE),
    key=("period", "island", "product"),
)
REQUIRED = (INTERVALS, ISLANDS, PRICING_NODES, NODE_BUSES, LINES, GENERATORS, OFFERS)
OPTIONAL = (
    *(LOSS_SEGMENTS, INTERFACES, NODE_CONSTRAINTS, RISKS, RISK_MEMBERS, COVER, SHARING, SCARCITY),
    *(PUBLISHED_PRICES, PUBLISHED_RESERVE_PRICES),
)
