"""Finding the Gulf of Mexico gather. It states no licence, so it is never shipped."""

import hashlib
import sys
from pathlib import Path

URL = (
    "https://raw.githubusercontent.com/msacchi/SeismicLab/"
    "f9d112f969a5e754753bd95a27d2e702f98b0784/SeismicLab_data/gom_cdp_nmo.su"
)
SHA256 = "84619fb223eb0146a7ca70833d77873385104418e70624f26e4c80209305e990"


def locate(name: str, given: str | None, download: bool, url: str = URL, checksum: str = SHA256) -> bool:
    """Put the gather at `name`, from the `given` path or the network; or say why that cannot be done."""
    target = Path(name)
    if given:
        if not Path(given).is_file() or hashlib.sha256(raw := Path(given).read_bytes()).hexdigest() != checksum:
            sys.exit(f"book/field: su={given} is missing, or is not gom_cdp_nmo.su (SHA-256 {checksum})")
        if not target.exists() or target.read_bytes() != raw:
            target.write_bytes(raw)
    if target.exists():
        return True
    reason = "download=n"
    if download:
        try:
            import pooch

            pooch.retrieve(
                url, f"sha256:{checksum}", target.name, target.parent, downloader=pooch.HTTPDownloader(timeout=10)
            )
            return True
        except ImportError:
            reason = "to download it, pip install pooch"
        except (OSError, ValueError) as error:
            reason = f"the download failed: {type(error).__name__}"
    print(f"book/field is skipped: give su=PATH/gom_cdp_nmo.su ({reason})")
    return False
