"""The moves of a round, and a folder in which they are saved as JSON files."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.bidding.game import Game
from gridclear.errors import InputError
from gridclear.model.commitment import reserve_rule_of
from gridclear.studies.inputs import digest, plain, tables_of


@dataclass(frozen=True, eq=False)
class Moves:
    """The bids once all have moved, each unit's `expected` profit, and each player's curve."""

    markups: np.ndarray
    expected: np.ndarray
    curves: dict[str, pd.DataFrame] = field(default_factory=dict)


class Checkpoint:
    """A file is named by the game and the previous round's bids, so games can share a folder.

    With no folder, nothing is saved and nothing is found.
    """

    def __init__(self, folder: str | Path | None, game: Game):
        self.folder = None if folder is None else Path(folder).expanduser()
        if self.folder is None:
            return
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"checkpoint: {folder} cannot be made: {error.strerror}.") from None
        rules = ("step", "cap", "recovery", "order", "reserve_bids", "block_hours", "solver")
        self._game = [
            plain(tables_of(game.case) | {name: getattr(game, name) for name in rules}),
            reserve_rule_of(game.case, game.reserve_rule),
            [list(game.case.units.index), *game.teams.values()],
        ]

    def save(self, before: np.ndarray, moves: Moves) -> None:
        if not (path := self._path(before)):
            return
        curves = [[player, curve.to_dict("tight")] for player, curve in moves.curves.items()]
        content = [moves.markups.tolist(), moves.expected.tolist(), curves]
        partial = path.with_suffix(f".{os.getpid()}.partial")
        partial.write_text(json.dumps([digest(content), content]), encoding="utf-8")
        partial.replace(path)

    def load(self, before: np.ndarray) -> Moves | None:
        path = self._path(before)
        if not path or not path.exists():
            return None
        try:
            saved, content = json.loads(path.read_text(encoding="utf-8"))
            if saved == digest(content):
                markups, expected, curves = content
                tables = {name: pd.DataFrame.from_dict(each, "tight") for name, each in curves}
                return Moves(np.array(markups), np.array(expected), tables)
        except (ValueError, TypeError):
            pass
        raise InputError(f"{path} is damaged. Delete it, and that round is played again.")

    def _path(self, before: np.ndarray) -> Path | None:
        return self.folder and self.folder / f"{digest([self._game, before.tolist()])[:32]}.json"
