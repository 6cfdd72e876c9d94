import os
import shutil
import subprocess
import sys

from support import ROOT


def test_kernels_compile_where_no_cache_can_be_written():
    shutil.copytree(ROOT / "user/demultiple", "site/demultiple", ignore=shutil.ignore_patterns("__pycache__"))
    open("site/demultiple/__pycache__", "w").close()  # a file in the folder's place stops even root
    blocked = {"PYTHONPATH": "site", "HOME": "/dev/null", "XDG_CACHE_HOME": "/dev/null", "NUMBA_CACHE_DIR": ""}
    code = "import numpy, demultiple.transforms.amplitude as a; print(a.energy(numpy.ones(9)), 'site' in a.__file__)"
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | blocked, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("9.0 True\n", "")
