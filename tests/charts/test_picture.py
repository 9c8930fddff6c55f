import base64
import io

import altair as alt
import pandas as pd
from PIL import Image

from gridclear.charts import theme


def test_a_stored_picture_is_small_and_keeps_its_colours(monkeypatch):
    monkeypatch.setenv("REAL_PICTURES", "1")
    theme.enable()
    chart = alt.Chart(pd.DataFrame({"x": range(9), "y": range(9)})).mark_bar(size=40)
    bundle, _ = chart.encode(x="x", y="y")._repr_mimebundle_()
    png = base64.b64decode(bundle["image/png"])
    commonest = sorted(Image.open(io.BytesIO(png)).convert("RGB").getcolors(), reverse=True)
    assert len(png) < 15_000
    assert [colour for _, colour in commonest[:2]] == [(255, 255, 255), (0, 0x72, 0xB2)]
