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
        Column("transfer_margin", "MW", default=0.0, minimum=0, meaning="which moves with it"),
        Column(
            "transfers_price", "flag", default=False, meaning="whether a dead node takes a price"
        ),
        Column("most_solves", "integer", default=10, minimum=1, maximum=100),
    ),
    key=("period",),
)
ISLANDS = Schema(
    "islands",
    (
        PERIOD,
        ISLAND,
        Column("supply", "MW", meaning="measured, in real time. Loads are then scaled to it"),
        Column("change", "MW", default=0.0, meaning="of `supply`, expected within the interval"),
        Column("losses", "MW", default=0.0, meaning="a first estimate, for that scaling"),
        Column(
            "link_limit",
            "MW",
            default=float("inf"),
            minimum=0,
            meaning="on the energy and reserve that it sends together",
        ),
        Column(
            "free_share",
            default=0.0,
            minimum=0,
            maximum=1,
            meaning="of its load above `free_offset`, which it can share as free fast reserve",
        ),
        Column("free_offset", "MW", default=0.0),
        Column("free_limit", "MW", default=float("inf"), meaning="the most of that"),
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
        Column("usual_load", "MW", default=0.0),
        Column("conforming", "flag", default=True, meaning="whether it follows its island's load"),
        Column("overridden", "flag", default=False, meaning="whether the operator set it"),
        Column("instructed_shed", "MW", meaning="added back, so that shedding sets the price"),
        Column("in_doubt", "flag", default=False, meaning="by an outage nearby, or a bad meter"),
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
            "share", default=1.0, positive=True, meaning="of the node's power. They add up to 1"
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
        Column("island", "text", required=True, meaning="that of `to_bus`"),
        Column("dc", "flag", default=False, meaning="a pole of the link, in one direction"),
        Column("reactance", meaning="needed unless it is `dc`"),
        Column("resistance", default=0.0, meaning="per unit on 100 MVA"),
        Column("capacity", "MW", required=True, positive=True),
        Column("reverse_capacity", "MW", positive=True, meaning="blank is `capacity`"),
        Column("segments", "integer", default=0, minimum=0, meaning="of its losses"),
        Column("fixed_loss", "MW", default=0.0, minimum=0, meaning="half at each end"),
    ),
    key=("period", "name"),
)
LOSS_SEGMENTS = Schema(
    "loss_segments",
    (
        Column("segments", "integer", required=True, minimum=1),
        Column("end", required=True, positive=True, maximum=1, meaning="as a share of capacity"),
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
        Column("p_max", "MW", required=True, minimum=0, meaning="for output and reserve together"),
        Column("potential", "MW", minimum=0, meaning="the wind that is forecast"),
        *alike("ramp_up ramp_down", "MW/h", default=float("inf"), minimum=0, meaning="of its node"),
        Column("initial_output", "MW", meaning="of its node. Blank is that of the interval before"),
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
        Column("share_of_output", minimum=0, meaning="the most that `partly_loaded` reserve is"),
        Column("all_or_nothing", "flag", default=False, meaning="for a bid"),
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
        Column("node", "text", meaning="its reserve is lost and, but in a `line`, its output"),
        Column("line", "text"),
        Column("weight", default=1.0, meaning="of the line's flow"),
    ),
)
COVER = Schema(
    "cover",
    (
        PERIOD,
        ISLAND,
        RESERVE,
        EVENT,
        Column("factor", default=1.0, minimum=0, meaning="by which each risk is multiplied"),
        Column("free_reserve", "MW", default=0.0, meaning="taken off each risk but the link"),
        Column("link_free_reserve", "MW", default=0.0, meaning="taken off the link's"),
        Column("effectiveness", default=1.0, minimum=0, meaning="of the other island's reserve"),
    ),
    key=("period", "island", "product", "event"),
)
SHARING = Schema(
    "sharing",
    (
        PERIOD,
        RESERVE,
        Column("forward_limit", "MW", required=True, minimum=0, meaning="with the flow of energy"),
        Column("reverse_limit", "MW", required=True, minimum=0, meaning="against it"),
        Column("least_flow", "MW", default=0.0, minimum=0, meaning="that the link must keep"),
        Column("round_power_limit", "MW", minimum=0, meaning="the flow up to which it need not"),
        Column("loss_scale", default=1.0, minimum=0),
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
        Column("share", minimum=0, meaning="of a node's load"),
        Column("quantity", "MW", minimum=0, meaning="in place of a `share`"),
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
