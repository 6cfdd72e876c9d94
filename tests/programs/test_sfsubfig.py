import matplotlib
import numpy as np
import pytest

from demultiple import Axis, DemultipleError
from demultiple.qc import drawing
from demultiple.qc.panels import Panel, Style, draw
from support import error_line, run, save, small_gather

DATA = small_gather()[0]
PANELS = [Panel(gain * DATA, Axis(257, 0.004, 0, "Time", "s"), Axis(31, 25, 100, "Offset", "m")) for gain in (1, 0.01)]


def test_panels_share_a_clip_and_carry_labels_and_zoom():
    first, second = draw(PANELS, Style(titles=("a", "b"), min1=0.2, max2=500)).axes
    assert first.images[0].get_clim() == second.images[0].get_clim()
    assert (first.get_ylabel(), second.get_xlabel(), second.get_title()) == ("Time (s)", "Offset (m)", "(b) b")
    np.testing.assert_allclose(second.images[0].get_array(), 0.01 * DATA[:17, 50:].T)
    np.testing.assert_allclose(draw(PANELS, Style(balance=(2,))).axes[1].images[0].get_array(), DATA.T, atol=1e-6)


def test_overlays_share_a_frame():
    (plot,) = draw(PANELS, Style(kind="graph", overlay=2)).axes
    np.testing.assert_allclose([line.get_ydata() for line in plot.lines], [DATA[0], 0.01 * DATA[0]])
    assert draw(PANELS, Style(kind="wiggle", overlay=2, titles=("a", "b"))).axes[0].get_title() == "a and b"
    assert draw(PANELS, Style(kind="heat", clip=0.5)).axes[1].images[0].get_clim() == (0, 0.5)
    with pytest.raises(DemultipleError, match="kind=wiggle"):
        draw(PANELS, Style(overlay=2))


def test_the_program_writes_png_and_pdf_and_takes_any_title():
    save("a.rsf", DATA)
    wiggles = run("sfsubfig", "panels=a.rsf", "kind=wiggle", "overlay=2", r"titles=$\bad$,b", "agc=0.3", stdin="a.rsf")
    assert wiggles.stdout.startswith(b"\x89PNG") and not wiggles.stderr
    assert run("sfsubfig", "format=pdf", r"title=$\bad$", stdin="a.rsf").stdout.startswith(b"%PDF")
    assert "min2=" in error_line(run("sfsubfig", "min2=99", stdin="a.rsf"))


def test_latin_1_titles_are_read_and_latex_is_never_run():
    with matplotlib.rc_context({"text.usetex": True}):
        figure = draw(PANELS, Style(kind="graph", overlay=2, title="caf\udce9 100% \\bad", titles=("\udce8", "a_b")))
        assert drawing.render(figure, "pdf").startswith(b"%PDF")
        assert not any(text.get_usetex() for text in figure.findobj(matplotlib.text.Text))
    assert figure.get_suptitle() == "café 100% \\bad" and figure.axes[0].get_legend().texts[0].get_text() == "è"
    assert drawing.legible("\udc93a\udc94 caf\udcc3\udca9") == "“a” café"  # from Windows; UTF-8 in an ASCII locale
