"""The bidding game of Andrianesis, Liberopoulos and Kozanidis, and its extensions."""

from gridclear.bidding.game import Game
from gridclear.bidding.response import profit_curve
from gridclear.bidding.rounds import Play, play

__all__ = ["Game", "Play", "play", "profit_curve"]
