"""A figure that its user saves in another way than `plot` does."""

import zlib
from pathlib import Path

import matplotlib
import pytest
from figure_helpers import only_figure
from matplotlib.backends.backend_pdf import PdfPages


def test_eps_has_truetype_fonts_and_pale_bands(run, caplog):
    figure = only_figure(run())
    figure.savefig("before.png")
    figure.savefig("figure.eps")
    eps = Path("figure.eps").read_bytes()
    assert b"/FontType 42" in eps
    assert b"/FontType 3" not in eps
    assert b"0.97 0.886 0.82 setrgbcolor" in eps  # 18% of the first curve's D55E00
    assert "transparency" not in caplog.text
    figure.savefig("after.png")
    assert Path("after.png").read_bytes() == Path("before.png").read_bytes()


@pytest.mark.parametrize("font_type", [3, 42])
def test_the_pages_of_pdfpages_are_written_for_the_fonts_that_it_embeds(run, font_type):
    figure = only_figure(run(), title="Rates")
    with matplotlib.rc_context({"pdf.fonttype": font_type}), PdfPages("pages.pdf") as pages:
        pages.savefig(figure)
    pdf = Path("pages.pdf").read_bytes()
    assert (b"/Type3" in pdf) == (font_type == 3)
    page = zlib.decompress(pdf.partition(b"stream\n")[2])
    assert (b"\0R" in page) == (font_type == 42)  # which takes two bytes for a letter
