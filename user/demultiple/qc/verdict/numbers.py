"""What each number of a report means, and which values are good."""

import math
from collections.abc import Mapping
from typing import NamedTuple


class Meaning(NamedTuple):
    """A value from `low` to `high` is good. `usual` is said instead where no value is bad."""

    text: str
    low: float = -math.inf
    high: float = math.inf
    usual: str = ""

    @property
    def good(self) -> str:
        return self.usual or (f"good from {self.low:g} up" if self.low > -math.inf else f"good up to {self.high:g}")


FIGURES = {
    "fall": Meaning("dB by which the energy fell in the quarter of the record that changed most", low=1),
    "excess": Meaning("the share of what was subtracted that was not in the data; 2 if it was added", high=0.2),
    "dimmed": Meaning("the share of the record whose events were only turned down", high=0.05),
    "emptied": Meaning("the share of the record that has nothing left, not even noise", high=0.02),
    "removed": Meaning("the energy removed, as a share of the data's", usual="small if the direct wave is strong"),
    "leakage": Meaning("how much the result resembles what was removed, from 0 to 1", usual="0.1 to 0.2 by chance"),
    "reversed": Meaning("the part of the leakage where more was taken than was there", high=0.4),
    "unexplained": Meaning("removed energy that is not like the model, as a share of the primaries'", high=0.12),
    "snr_in": Meaning("the data's signal-to-noise ratio against the true primaries, in dB", usual="the baseline"),
    "snr": Meaning("the result's signal-to-noise ratio, in dB", usual="good if well above snr_in"),
    "loss": Meaning("the share of the true primaries' amplitude that is gone", high=0.15),
}
OF_SRME = {
    "srme_fall": Meaning("dB by which the energy fell where the predicted multiples dominate", low=3),
    "srme_kept": Meaning("the share of faint, planted primaries that came through", low=0.9),
    "untouched": Meaning(
        "the number of shots that SRME left as they came", usual="a few at the start of a line are usual"
    ),
    "shallowest": Meaning(
        "the least depth of water that SRME found, in metres", usual="it should match the echo sounder"
    ),
    "deepest": Meaning("the greatest depth of water, in metres", usual="it should match the echo sounder"),
}
MEANINGS = FIGURES | OF_SRME


def is_bad(key: str, figures: Mapping[str, float]) -> bool:
    """With the true primaries at hand, they decide whether any were lost, and the indirect signs of that do not."""
    if key not in figures or ("loss" in figures and key == "unexplained"):
        return False
    if key == "emptied" and figures.get("loss", 1) < 0.01:  # modelled data need have no noise to leave
        return False
    return not MEANINGS[key].low <= figures[key] <= MEANINGS[key].high


def spell(figures: Mapping[str, float]) -> list[str]:
    """The figures as key=value words."""
    return [f"{key}={value:z.{2 if 'snr' in key or key == 'fall' else 4}f}" for key, value in figures.items()]
