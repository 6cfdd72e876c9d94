"""The types that public functions take."""

import os
from collections.abc import Sequence
from typing import TypeAlias

from numpy.typing import ArrayLike

from demultiple.files.dataset import Dataset

Path: TypeAlias = str | os.PathLike[str]
Traces: TypeAlias = Dataset | Path | Sequence[Path] | ArrayLike
