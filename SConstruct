"""scons demo: make a gather, subtract its multiples, print the SNR and leave a picture."""

import subprocess
import sys
from pathlib import Path

DefaultEnvironment(tools=[])


def demo(target, source, env):
    if failed := subprocess.call([sys.executable, "-m", "SCons", "-Q"], cwd="book/demo"):
        return failed
    figures = dict(word.split("=") for word in Path("book/demo/shot.txt").read_text().split())
    print(f"SNR {figures['snr_in']} dB before, {figures['snr']} dB after. The picture is book/demo/Fig/demo.png")


Default(AlwaysBuild(Alias("demo", [], Action(demo, None))))
