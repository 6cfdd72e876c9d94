"""Copies of a section along a third axis, each shifted by a sample more: shifts.py SECTION OUTPUT REACH"""

import sys

import numpy as np

import demultiple

section, reach = demultiple.read(sys.argv[1]), int(sys.argv[3])
padded, length = np.pad(section.data, ((0, 0), (reach, reach))), section.axes[0].n
demultiple.write(sys.argv[2], [padded[:, k : k + length] for k in range(2 * reach + 1)], section.axes)
