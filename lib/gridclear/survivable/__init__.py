"""Muratore's survivable market: energy and reserve bought together, to outlast any one outage."""

from gridclear.cases.kinds.survivable import SurvivableCase, read_survivable_case
from gridclear.cases.synthetic.survivable import random_instance
from gridclear.survivable.clearing import (
    Clearing,
    build_model,
    clear_in_sequence,
    clear_market,
    replay_outages,
)
from gridclear.survivable.cuts import cover_cut
from gridclear.survivable.gaps import measure_gaps
from gridclear.survivable.market import Rules
from gridclear.survivable.model import Model
from gridclear.survivable.settlement import Settlement, settle
from gridclear.survivable.signals import Signals, investment_signals

__all__ = [
    "Clearing",
    "Model",
    "Rules",
    "Settlement",
    "Signals",
    "SurvivableCase",
    "build_model",
    "clear_in_sequence",
    "clear_market",
    "cover_cut",
    "investment_signals",
    "measure_gaps",
    "random_instance",
    "read_survivable_case",
    "replay_outages",
    "settle",
]
