"""Take some shots of the survey: gathers.py SURVEY GATHERS SHOT

GATHERS has a gather for each cable of every fourth shot of the second sail line. SHOT has the cables of the middle one
side by side. Both are gained by time, and start just before the first multiple.
"""

import sys

import numpy as np

import demultiple
from demultiple import Axis

CABLES, START = 4, 0.85  # s

survey = demultiple.read(sys.argv[1])
records = survey.headers["fldr"] if survey.headers else np.empty(0)
shots = np.unique(records[records // 1000 == 2])[1::4]
late = slice(survey.axes[0].before(START), survey.axes[0].n)
time = survey.axes[0].cut(late)
traces = survey.data[np.isin(records, shots), late] * time.coordinates

cube = traces.reshape(len(shots), CABLES, -1, time.n)
demultiple.write(sys.argv[2], cube, [time, Axis(0, 1, 1, "Channel"), Axis(0, 1, 1, "Cable"), Axis(0, 1, 1, "Shot")])
demultiple.write(
    sys.argv[3], cube[len(shots) // 2].reshape(-1, time.n), [time, Axis(0, 1, 1, "Channel of four cables")]
)
