"""Settings shared by the tests and by nbval."""

import gc
import os
from pathlib import Path

# No result may depend on what the user has downloaded.
os.environ["GRIDCLEAR_DATA"] = str(Path(__file__).parent / "tests" / "nothing_downloaded")
# The tests run side by side, so threads for linear algebra would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# With so many modules loaded, collecting garbage as often as usual takes 8% of the time.
gc.set_threshold(50_000, 20, 20)


def pytest_collectstart(collector):
    """nbval compares text. Charts, and the HTML twins of tables, are exempt.

    So is the column "Here" of the claims, which may hang on a solver's path. Verdicts are compared.
    """
    if collector.path.suffix == ".ipynb" and hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html", "application/vnd.vegalite.v5+json")
        collector.sanitize_patterns[r"\|[^|\n]*(\| \*\*\w+\*\* \|)"] = r"\1"
