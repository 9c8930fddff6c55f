"""Settings shared by the tests and by nbval."""

import os
import runpy
from pathlib import Path

TESTS = Path(__file__).parent / "tests"

# No result may depend on what the user has downloaded.
os.environ["GRIDCLEAR_DATA"] = str(TESTS / "nothing_downloaded")
# The tests run side by side, so threads for linear algebra would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Both this process and those that it starts take the settings in tests/startup.
runpy.run_path(str(TESTS / "startup" / "sitecustomize.py"))
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [os.environ.get("PYTHONPATH"), str(TESTS / "startup")])
)


def pytest_collectstart(collector):
    """nbval compares text. Charts, and the HTML twins of tables, are exempt.

    So is the column "Here" of the claims, which may hang on a solver's path. Verdicts are compared.
    """
    if collector.path.suffix == ".ipynb" and hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "application/vnd.vegalite.v5+json")
        collector.sanitize_patterns[r"\|[^|\n]*(\| \*\*\w+\*\* \|)"] = r"\1"
