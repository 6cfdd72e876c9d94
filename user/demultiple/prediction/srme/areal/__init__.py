"""SRME in three dimensions, for cables and sail lines that lie side by side.

Places are complex numbers, x + iy in metres, in the survey's own frame, whose x runs along the sail lines.
"""
