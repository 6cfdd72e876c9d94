"""Madagascar's programs and ours in one script: with_m8r.py DATA MODEL OUTPUT"""

import sys

import m8r

import demultiple

data, model, output = sys.argv[1:]
filtered = m8r.bandpass(fhi=60)[m8r.File(data)]
result = demultiple.wiener(filtered, m8r.File(model))
demultiple.write(output, result.primaries, demultiple.read(data))
