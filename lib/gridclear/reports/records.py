"""The compact results of the long runs, which come with gridclear."""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gridclear.errors import InputError, suggest
from gridclear.paths import RECORDS
from gridclear.reports.claims import explained_table
from gridclear.reports.prose import say

if TYPE_CHECKING:
    import pandas as pd

RECORD_JSON, SUFFIX = "record.json", ".csv.xz"


@dataclass(frozen=True)
class Record:
    """What the job file of this `name` found, with the code of this `commit`.

    `runs` has each run's `command`, `data`, `machine`, `seconds`, `results` and `claims`.
    """

    name: str
    commit: str
    runs: dict[str, dict[str, Any]]

    def tables(self, run: str | None = None) -> dict[str, "pd.DataFrame"]:
        """One run's tables, or those of all the runs, with a column `run`."""
        import pandas as pd

        if run is not None:
            self._run(run)
        found = {}
        for path in sorted((RECORDS / self.name).glob(f"*{SUFFIX}")):
            table = pd.read_csv(path, dtype={"unit": str}, keep_default_na=False, na_values=[""])
            if run is not None:
                table = table[table.pop("run") == run].reset_index(drop=True)
            if len(table):
                found[path.name.removesuffix(SUFFIX)] = table
        return found

    def introduce(self) -> None:
        """Tell the reader that what follows was not computed now, and how to repeat it."""
        say(
            f"**Recorded, not run here.** `gridclear report --jobs {self.name}` made these results "
            f"at commit {self.commit}."
        )

    def show_claims(self, run: str) -> None:
        """Show the paper beside one run."""
        say(explained_table(self._run(run)["claims"]))

    def _run(self, name: str) -> dict[str, Any]:
        if name not in self.runs:
            raise InputError(f"{self.name} has no run {name!r}. {suggest(name, self.runs)}")
        return self.runs[name]


def recorded(name: str) -> Record:
    """The stored results of a bundled job file, such as `isone_samples`."""
    known = sorted(path.parent.name for path in RECORDS.glob(f"*/{RECORD_JSON}"))
    if name not in known:
        raise InputError(f"There is no record {name!r}. {suggest(name, known)}")
    return Record(name, **json.loads((RECORDS / name / RECORD_JSON).read_text(encoding="utf-8")))
