"""What each participant of a pool must decide: the models of Conejo and Prieto."""

from gridclear.cases.kinds.hydro import read_hydro_case
from gridclear.cases.kinds.hydro_case import HydroCase
from gridclear.cases.kinds.participant import ParticipantCase, read_buyer_case, read_producer_case
from gridclear.cases.kinds.price_history import PriceHistory, read_price_history
from gridclear.participants.hydro import HydroSolution, solve_hydro
from gridclear.participants.hydro_simulation import Simulation
from gridclear.participants.hydro_tree import extensive_form
from gridclear.participants.operation import Operation
from gridclear.participants.price_maker import MarketPower, price_maker
from gridclear.participants.price_taker import Plan, offers_for, price_taker
from gridclear.participants.selection import Selection, select_contracts
from gridclear.participants.trader import pool_response

__all__ = [
    "HydroCase",
    "HydroSolution",
    "MarketPower",
    "Operation",
    "ParticipantCase",
    "Plan",
    "PriceHistory",
    "Selection",
    "Simulation",
    "extensive_form",
    "offers_for",
    "pool_response",
    "price_maker",
    "price_taker",
    "read_buyer_case",
    "read_hydro_case",
    "read_price_history",
    "read_producer_case",
    "select_contracts",
    "solve_hydro",
]
