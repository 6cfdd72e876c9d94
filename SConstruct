"""
scons demo       model raw marine shots, remove their multiples with sfsrme, print the SNR and leave a picture
scons book       build every figure and book/gallery.html; see book/README.md for variables
scons check      build the book and compare its numbers with the recorded ones
scons record     the same, but rewrite those that have drifted
scons -c         remove all of that
scons install    register the programs with the Madagascar at RSFROOT; scons uninstall undoes it
"""

import subprocess
import sys
import threading
from pathlib import Path

DefaultEnvironment(tools=[])
Help(__doc__)
FOLDERS = sorted(path.parent for path in Path("book").glob("*/SConstruct"))
FILES = ("su", "mobil", "copies")  # variables that name files or folders
PLUGGED_IN = "import rsf.doc, rsf.prog; rsf.doc.progs['sfsrme']"
DATA_FOLDER = "import os, rsf.path; rsf.path.getpath(os.getcwd())"
ONE_AT_A_TIME = threading.Lock()


def python(*arguments, cwd=None):
    return subprocess.call([sys.executable, *arguments], cwd=cwd)


def scons(folder, *options):
    """Each folder is a project of its own, as in Madagascar."""
    if folder.name == "plain" and subprocess.run([sys.executable, "-c", PLUGGED_IN], capture_output=True).returncode:
        print("book/plain is skipped: it needs Madagascar, and scons install")
        return 0
    with ONE_AT_A_TIME:  # Madagascar fails when two projects make their folders under DATAPATH together
        subprocess.run([sys.executable, "-c", DATA_FOLDER], cwd=folder, capture_output=True)
    variables = [
        f"{key}={Path(value).expanduser().absolute() if key in FILES else value}" for key, value in ARGUMENTS.items()
    ]
    return python("-m", "SCons", "-Q", f"-j{GetOption('num_jobs')}", *options, *variables, cwd=folder)


def task(name, work, after=()):
    return AlwaysBuild(Alias(name, after, Action(lambda target, source, env: work(), None)))


def report():
    numbers = dict(word.split("=") for word in Path("book/demo/primaries.txt").read_text().split())
    print(f"SNR {numbers['snr_in']} dB before, {numbers['snr']} dB after. The picture is book/demo/Fig/demo.png")


built = {folder.name: task(f"build-{folder.name}", lambda folder=folder: scons(folder)) for folder in FOLDERS}
Default(task("demo", report, built["demo"]))
book = task("book-gallery", lambda: python("book/tools/readmes.py", "gallery", "book"), list(built.values()))
Alias("book", book)
for job in ("check", "record"):
    task(job, lambda job=job: python("book/tools/readmes.py", job, "book"), book)
for action in ("install", "uninstall"):
    task(action, lambda action=action: python("-m", "demultiple.plugin", action))

if GetOption("clean"):
    Path("book/gallery.html").unlink(missing_ok=True)
    Exit(max(scons(folder, "-c") for folder in FOLDERS))
