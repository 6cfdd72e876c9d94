"""Finding the recorded gathers. They state no licence, so they are never shipped."""

import hashlib
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Gather:
    """`key` is the variable of scons that names a local copy."""

    key: str
    url: str
    sha256: str

    def locate(self, name: str, variables: Mapping[str, str]) -> bool:
        """Put the gather at `name`, from the user's copy or the network; or say why that cannot be done."""
        target, given, usual = Path(name), variables.get(self.key), self.url.rpartition("/")[2]
        chapter = f"book/{Path.cwd().name}"
        if given:
            if not self._is_at(Path(given)):
                sys.exit(f"{chapter}: {self.key}={given} is missing, or is not {usual} (SHA-256 {self.sha256})")
            if not self._is_at(target):
                target.write_bytes(Path(given).read_bytes())
        if self._is_at(target):
            return True
        reason = self._download(target) if variables.get("download", "y") == "y" else "download=n"
        if reason:
            print(f"{chapter} is skipped: give {self.key}=PATH/{usual} ({reason})")
        return not reason

    def _is_at(self, path: Path) -> bool:
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256

    def _download(self, target: Path) -> str:
        """Nothing, or why it failed."""
        try:
            import pooch

            downloader = pooch.HTTPDownloader(timeout=10)
            pooch.retrieve(self.url, f"sha256:{self.sha256}", target.name, target.parent, downloader=downloader)
        except ImportError:
            return "to download it, pip install pooch"
        except (OSError, ValueError) as error:
            return f"the download failed: {type(error).__name__}"
        return ""


GULF = Gather(
    "su",
    "https://raw.githubusercontent.com/msacchi/SeismicLab/"
    "f9d112f969a5e754753bd95a27d2e702f98b0784/SeismicLab_data/gom_cdp_nmo.su",
    "84619fb223eb0146a7ca70833d77873385104418e70624f26e4c80209305e990",
)
MOBIL = Gather(
    "mobil",
    "https://raw.githubusercontent.com/Lipeng-Lai/Multiples_Suppression/"
    "9b84d4ec1a8575c045414ac35bee554854b2a1b7/seislet/cmp807_raw.HH",
    "b29f800cff88b1970ae17727ca726d57e6a179da69e837b66bf85531f8ae3118",
)
