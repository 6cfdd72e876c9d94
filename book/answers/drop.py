"""A streamer line without its first channels: drop.py LINE OUTPUT COUNT"""

import sys

import demultiple

line, count = demultiple.read(sys.argv[1]), int(sys.argv[3])
time, offset, shot = line.axes
demultiple.write(sys.argv[2], line.data[:, count:], [time, offset.cut(slice(count, offset.n)), shot])
