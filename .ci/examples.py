"""Run the examples of the manual and the README as written, in the working directory, with the programs on PATH.

A block marked `madagascar` runs only where RSFROOT is set. One marked `setup` or `untested` does not run.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FIRST = ROOT / "docs/getting-started.md"  # it makes the files that the other pages use

count = 0
for page in dict.fromkeys([FIRST, ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]):
    for language, mark, code in re.findall(r"^```(sh|python) ?(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if not mark or (mark == "madagascar" and "RSFROOT" in os.environ):
            print(f"{page.name}: {code.splitlines()[0]}", flush=True)
            shell = ["bash", "-e", "-o", "pipefail"] if language == "sh" else [sys.executable]
            subprocess.run([*shell, "-c", code], check=True, stdin=subprocess.DEVNULL)
            count += 1
print(f"{count} examples ran")
sys.exit(not count)
