"""What a subtraction returns."""

import itertools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from demultiple import params
from demultiple.api import display
from demultiple.api.labelled import Form
from demultiple.api.session import Session
from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset
from demultiple.matching import contract
from demultiple.qc import drawing, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES = 10  # of notes that a notebook shows


@dataclass(frozen=True)
class Result(contract.Result):
    """A subtraction. `primaries + multiples` is the data, unless noise removal was asked for.

    `findings` are a predictor's estimates over the whole run, as typed values. If the data were a DataArray or a
    masked array, so are `primaries` and `multiples`.
    """

    _data: Dataset | None = field(default=None, repr=False, compare=False)
    _key: str | None = field(default=None, repr=False, compare=False)
    findings: Any = None
    _form: Form = field(default_factory=Form, repr=False, compare=False)

    def plot(self, gather: int = 1, **style: Any) -> "Figure":
        """A matplotlib figure of one gather, counting from 1: data, primaries and what was removed, at one clip.

        `style` takes the keys of sfsubfig, such as `tpow`, `pclip`, `kind`, `min1` and `max1`.
        """
        return self._draw(gather, style, drawing.pyplot_figure)

    def _repr_html_(self) -> str:
        """For a notebook: the middle gather, and what the run said."""
        png = drawing.render(self._draw(None, {}, drawing.new_figure), "png", 80)
        said = display.lines(self.notes[:_MOST_LINES], self.warnings)
        return said + display.picture(png, "The data, the primaries and what was removed, in the middle gather")

    def _draw(self, gather: int | None, style: dict[str, Any], new: drawing.Maker) -> "Figure":
        known = [p.name for p in params.declared(panels.Style)]
        for key in style.keys() - known:
            raise TypeError(f"plot(): {params.unknown_key(key, known)}")
        chosen = params.build(panels.Style, {"titles": ("Data", "Primaries", "Removed"), **style})
        primaries = self._form.inward(self.primaries, "primaries")
        with Session({"key": self._key} | ({} if self._data else {"dt": 1.0})) as session:
            session.open_data(self._data or self.primaries + self.multiples)
            gathers = session.gathers(chosen, [session.open_other(primaries, "primaries")], tiled=False)
            gather = (gathers.count + 1) // 2 if gather is None else gather
            if not 1 <= gather <= gathers.count:
                raise DemultipleError(f"gather={gather} but the data hold {gathers.count}; count from 1")
            piece = next(itertools.islice(gathers, gather - 1, None))
        layers = piece.data, piece.models[0], piece.data - piece.models[0]
        shown = [panels.Panel(layer, piece.time, gathers.across(piece.place)) for layer in layers]
        return panels.draw(shown, chosen, new)
