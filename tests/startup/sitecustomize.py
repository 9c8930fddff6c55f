"""Python runs this as it starts, in every kernel, command and worker that the tests begin."""

import base64
import gc
import os
from contextlib import suppress

# With so many modules loaded, collecting garbage as often as usual takes about a tenth of the time.
gc.set_threshold(50_000, 20, 20)

# Drawing a chart's picture is slow, and the browser tests draw the charts themselves. So a picture
# is one pixel, unless a test sets REAL_PICTURES.
PIXEL = (
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGP4DwABAQEAsTj2FAAAAABJRU5ErkJggg=="
)
with suppress(ImportError):  # as in an environment that a test has just made
    import vl_convert

    def picture(*chart, draw=vl_convert.vegalite_to_png, **options):
        real = "REAL_PICTURES" in os.environ
        return draw(*chart, **options) if real else base64.b64decode(PIXEL)

    vl_convert.vegalite_to_png = picture
