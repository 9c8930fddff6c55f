"""The lessons and the papers in order, for the index of reports, the scoreboard and the book."""

COURSE = {
    "How a market clears": (
        "start_here",
        "duality",
        "network_prices",
        "commitment_day",
        "storage",
        "classroom_auction",
    ),
    "Pricing non-convex costs": ("energy_reserve_market", "pricing_rules", "bidding_game"),
    "As operators run it": ("security", "scarcity", "real_time_market", "new_zealand"),
    "Where the solver stops": (
        "near_optimal_sample",
        "near_optimal_commitment",
        "responsive_demand",
        "self_commitment",
    ),
    "Europe's auctions": ("italian_test_problems", "zonal_auction", "block_auction", "flow_based"),
    "Around the auction": ("transmission_rights", "market_power", "investment"),
    "Surviving failures": ("survivable_market", "survivable_gaps"),
    "The players": ("producer_decisions", "hydro_water_values", "buyer_decisions", "pool_auctions"),
}
LESSONS = [lesson for lessons in COURSE.values() for lesson in lessons]
REPORTS = ("market_report", "compare_scenarios")  # the notebooks with no lesson in them
PAPERS = {
    "Sioshansi and Tignor": (
        "*Do Centrally Committed Electricity Markets Provide Useful Price Signals?* (2012)"
    ),
    "Muratore": "*Survivable Energy Markets* (2006)",
    "Beraldi et al.": "*Constrained auction clearing in the Italian electricity market* (2004)",
    "Andrianesis, Liberopoulos and Kozanidis": (
        "*Energy-Reserve Markets with Non-Convexities: An Empirical Analysis* (2009)"
    ),
    "Conejo and Prieto": "*Mathematical Programming and Electricity Markets* (2001)",
    "SPD's solutions": "The case files of New Zealand's market engine, each with its own solution",
}


def place_of_paper(paper: str) -> tuple[int, bool, str]:
    """The course's papers come first, then other sources by name, and then what names none."""
    return [*PAPERS, paper].index(paper), not paper, paper
