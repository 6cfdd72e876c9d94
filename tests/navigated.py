"""Trace headers of modelled surveys with their true positions, held in memory, and ways to spoil them."""

from types import SimpleNamespace

import numpy as np

from demultiple.survey import navigation
from demultiple.survey.index import Index
from demultiple.survey.keys import Keys

XY = "sx sy gx gy"


class Survey:
    """`h` holds the headers as (shot, channel). Coordinates are in decimetres. Sail lines alternate in direction."""

    def __init__(self, shots=40, channels=32, lines=1, cables=1, guns=1, wander=0.0, heading=0.9):
        rng = np.random.default_rng(0)
        line, shot = (index[:, None] for index in np.divmod(np.arange(lines * shots), shots))
        cable, channel = np.divmod(np.arange(cables * channels), channels)
        way, areal = 1 - 2 * (line % 2), lines * cables > 1
        boat = way * 25 * (shot - shots / 2) + 200j * line + areal * 6j * np.sin(shot / 9 + line)
        boat = boat + wander * rng.normal(size=(len(boat), 2)) @ [[1], [1j]]
        feather = np.exp(1j * areal * np.radians(4 * np.sin(shot / 14 + 2 * line)))
        groups = boat + 100j * (cable - (cables - 1) / 2) - way * (100 + 12.5 * channel * feather)
        groups = groups + wander / 3 * rng.normal(size=(*groups.shape, 2)) @ [1, 1j]
        fired = boat + 50j * (shot % guns - (guns - 1) / 2) + 0 * groups
        self.sources, self.receivers = (452e3 + 6710e3j + z * np.exp(1j * heading) for z in (fired, groups))
        self.lines, self.cables = line + 0 * cable, cable + 0 * line
        self.h, self.unit, self.extended = {}, "m", {}
        self.set(fldr=1001 + 1000 * line + shot, tracf=1 + np.arange(len(cable)), trid=1, counit=1, scalco=-10)
        self.set(offset=np.abs(groups - fired))
        self.place(10 * self.sources, 10 * self.receivers)

    def set(self, where=..., **fields):
        for name, values in fields.items():
            self.h.setdefault(name, np.zeros(self.sources.shape, np.int32))[where] = np.rint(values)
        return self

    def clear(self, names, where=...):
        return self.set(where, **dict.fromkeys(names.split(), 0))

    def shift(self, names, where, by):
        return self.set(where, **{name: self.h[name][where] + by for name in names.split()})

    def place(self, sources, receivers, **fields):
        return self.set(sx=sources.real, sy=sources.imag, gx=receivers.real, gy=receivers.imag, **fields)

    def as_angles(self, east, north, stored, **fields):
        """Put the line at that longitude and latitude. `stored` turns degrees into the numbers of the headers."""
        latitude = np.radians(north)
        degree = 111_412.8 * np.cos(latitude) - 93.5 * np.cos(3 * latitude), 111_132.9 - 559.8 * np.cos(2 * latitude)
        moved = (z - self.sources.mean() for z in (self.sources, self.receivers))
        angles = [((east + z.real / degree[0] + 180) % 360 - 180, north + z.imag / degree[1]) for z in moved]
        return self.place(*(stored(x) + 1j * stored(y) for x, y in angles), **fields)

    def as_floats(self, order):
        for name in XY.split():
            self.h[name] = (self.h[name] / 10).astype(order + "f4").view(">i4").astype(np.int32)
        return self

    def keep(self, which):
        """Only those shots or traces, in that order."""
        for name in "sources", "receivers", "lines", "cables":
            setattr(self, name, getattr(self, name)[which])
        self.h = {name: values[which] for name, values in self.h.items()}
        return self

    def sorted_by(self, values):
        return self.keep(np.unravel_index(np.argsort(values, axis=None, kind="stable"), values.shape))

    def read(self, key=None, **keys):
        """The geometry, and all that was said."""
        count, said = self.sources.size, []
        headers = SimpleNamespace(
            unit=self.unit, extended=lambda: self.extended, defines=lambda name: True, origins=None
        )
        headers.scan = lambda names: {name: self.h.get(name, np.zeros(count, np.int32)).ravel() for name in names}
        source = SimpleNamespace(name="shots.sgy", traces=count, headers=headers)
        return navigation.read(source, Index(source), Keys(**keys), key, said.append), "\n".join(said)

    def errors(self, geometry):
        """The largest error in metres of an offset, of a source along the track, and of a receiver from its source."""
        sources, towed = self.sources.ravel(), (self.receivers - self.sources).ravel()
        found = geometry.sources * (1 if geometry.interval_known else 25)
        travelled = [np.abs(z - z[0]) for z in (sources, found)]
        mapped = geometry.side_known and geometry.interval_known
        return (
            np.abs(np.abs(geometry.offsets) - np.abs(towed)).max(),
            np.abs(travelled[0] - travelled[1]).max(),
            np.abs(geometry.receivers - geometry.sources - towed).max() * mapped,
        )


def packed_dms(degrees):
    """As DDDMMSS.ss times 100."""
    seconds = np.round(3600 * np.abs(degrees), 2)
    return np.sign(degrees) * 100 * (seconds // 3600 * 10_000 + seconds % 3600 // 60 * 100 + seconds % 60)
