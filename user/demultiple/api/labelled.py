"""What notebooks hold: xarray's arrays, ObsPy's streams and masked arrays.

Neither library is imported. Their objects are known by their types, and bring their own methods.
"""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from demultiple.axes import Axis
from demultiple.errors import DemultipleError
from demultiple.files.dataset import Dataset
from demultiple.files.segy import named_headers
from demultiple.runtime.arrays import Array

_TIME = r"t|twt|twtt|samples?|(.*_)?time(_.*)?"
_LONGEST_INTERVAL = 0.1  # s. Times with no unit that are further apart are in milliseconds, as segysak's are.
_FIELDS = {  # trace headers, by the names of coordinates
    "offset": "offsets?",
    "fldr": "fldr|shots?|ffid|field_?record",
    "cdp": "cdp|cmp",
    "sx": "sx|source_?x",
    "sy": "sy|source_?y",
    "gx": "gx|(group|receiver)_?x",
    "gy": "gy|(group|receiver)_?y",
}
_OBSPY_FIELDS = {
    "fldr": "original_field_record_number",
    "tracf": "trace_number_within_the_original_field_record",
    "cdp": "ensemble_number",
    "trid": "trace_identification_code",
    "offset": "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group",
    "scalco": "scalar_to_be_applied_to_all_coordinates",
    "sx": "source_coordinate_x",
    "sy": "source_coordinate_y",
    "gx": "group_coordinate_x",
    "gy": "group_coordinate_y",
    "counit": "coordinate_units",
}


@dataclass(frozen=True)
class Form:
    """How the caller holds the data. Other arrays are read in that form, and results are given back in it.

    `like` is a DataArray, whose dimensions we hold in the `order` given. `dead` marks masked or missing samples.
    """

    like: Any = None
    order: tuple[str, ...] = ()
    dead: Array | None = None

    def inward(self, other: Any, name: str) -> Any:
        """Another input, with its axes in our order if it is labelled or shaped as the data are."""
        if self.like is None:
            return other
        other = _variable(other, name)
        if _is(other, "xarray", "DataArray") and set(other.dims) <= set(self.order):
            for dim in set(other.indexes) & set(self.like.indexes):
                if not other.indexes[dim].equals(self.like.indexes[dim]):
                    raise DemultipleError(
                        f"{name} and data differ in their coordinate {dim}; use {name}.reindex_like(data)"
                    )
            return _without_missing(other.broadcast_like(self.like).transpose(*self.order).to_numpy())[0]
        if isinstance(other, np.ndarray) and other.shape == self.like.shape:
            return other.transpose(self.like.get_axis_num(self.order))
        return other

    def outward(self, samples: Array) -> Any:
        """A result for all the traces, labelled or masked as the data were."""
        if self.like is None:
            return samples if self.dead is None else np.ma.masked_array(samples, self.dead.copy())
        samples = samples if self.dead is None else np.where(self.dead, np.float32(np.nan), samples)
        return self.like.transpose(*self.order).copy(deep=False, data=samples).transpose(*self.like.dims)

    def of_traces(self, numbers: Array) -> "Form":
        """The form of a result that holds only some traces. It keeps the labels if they are whole gathers."""
        if self.like is None:
            return Form()
        each = self.like.size // self.like.sizes[self.order[0]] // self.like.sizes[self.order[-1]]
        kept = np.unique(numbers // each)
        if len(kept) * each != len(numbers):
            return Form()
        return Form(self.like.isel({self.order[0]: kept}), self.order, None if self.dead is None else self.dead[kept])


def unwrap(given: Any, name: str, timed: bool, warn: Callable[[str], None]) -> tuple[Any, Form]:
    """A `Dataset` or plain array for anything that this module knows, and its form. `timed` says that dt= is given."""
    given = _variable(given, name)
    if _is(given, "xarray", "DataArray"):
        return _of_xarray(given, name, timed, warn)
    if _is(given, "obspy", "Stream", "Trace"):
        return _of_obspy(given, name)
    if isinstance(given, np.ma.MaskedArray):
        return given.filled(0), Form(dead=np.ma.getmaskarray(given))
    return given, Form()


def _is(given: Any, library: str, *names: str) -> bool:
    return any(kind.__module__.partition(".")[0] == library and kind.__name__ in names for kind in type(given).__mro__)


def _variable(given: Any, name: str) -> Any:
    """The traces of an xarray Dataset, with the variables beside them as coordinates. segysak calls them data."""
    if not _is(given, "xarray", "Dataset"):
        return given
    names = ["data"] if "data" in given.data_vars else list(given.data_vars)
    if len(names) != 1:
        raise DemultipleError(f"{name} has the variables {', '.join(map(str, names))}; give the one that holds traces")
    return given.set_coords([other for other in given.data_vars if other != names[0]])[names[0]]


def _without_missing(samples: Array) -> tuple[Array, Array | None]:
    """xarray fills the places that have no trace with NaN. Any other NaN is left, to be refused."""
    missing = np.isnan(samples).all(axis=-1, keepdims=True) if samples.dtype.kind == "f" else np.zeros(1, bool)
    return (
        (np.where(missing, 0, samples), np.broadcast_to(missing, samples.shape)) if missing.any() else (samples, None)
    )


def _of_xarray(given: Any, name: str, timed: bool, warn: Callable[[str], None]) -> tuple[Any, Form]:
    if not given.dims:
        return given.to_numpy(), Form()
    times = [dim for dim in given.dims if re.fullmatch(_TIME, str(dim), re.IGNORECASE)]
    if len(times) != 1 and given.ndim > 1 and not re.fullmatch(r"dim_\d+", str(given.dims[-1])):
        warn(f"no one dimension of {name} is called time or twt, so the last, {given.dims[-1]}, is taken for time")
    time = times[0] if len(times) == 1 else given.dims[-1]
    across = [dim for dim in given.dims if dim != time]
    across.sort(key=lambda dim: bool(re.search("offset|channel|receiver|trace", str(dim), re.IGNORECASE)))
    ours = given.transpose(*across, time)
    samples, dead = _without_missing(ours.to_numpy())
    form = Form(given, (*across, time), dead)
    # Without a coordinate for time, an interval of 0 asks for dt=.
    axis = _time_axis(ours[time], name) if time in ours.coords else Axis(samples.shape[-1], 0, 0, "Time", "s")
    if len(times) != 1 and timed:
        axis = replace(axis, o=0)
    unit = _unit_of_length(given)
    even = [_axis(ours[dim], unit) for dim in reversed(across)]
    axes = (axis, *(found or Axis(ours.sizes[dim]) for found, dim in zip(even, reversed(across), strict=True)))
    fields = _fields(ours, time)
    on_axes = all(even) and fields.keys() <= {_field_of(dim) for dim in across}
    if on_axes or not fields.keys() - {"fldr", "cdp"}:
        return Dataset(samples, axes), form
    fields = {key: values for key, values in fields.items() if key not in ("fldr", "cdp") or not np.any(values % 1)}
    if len(across) > 1 and not fields.keys() & {"fldr", _field_of(across[-2])}:
        fields["fldr"] = 1 + np.arange(samples[..., 0].size) // samples.shape[-2]
    return Dataset(samples, axes, headers=named_headers.new(_whole(fields, unit), axis, "ft" * ("ft" in unit))), form


def _time_axis(coordinate: Any, name: str) -> Axis:
    """In seconds, whatever the coordinate's unit."""
    values, unit = coordinate.to_numpy(), str(coordinate.attrs.get("units", ""))
    if values.dtype.kind in "mM":
        values, unit = (values - values[0] if values.dtype.kind == "M" else values) / np.timedelta64(1, "s"), "s"
    axis = _even(values, "Time", unit)
    if axis is None or axis.d <= 0:
        raise DemultipleError(f"the times of {name}, {coordinate.name}, do not rise in even steps; sort or resample it")
    if not unit and axis.d == 1 and not re.fullmatch("twt|samples", str(coordinate.name)):
        return Axis(axis.n, 0, 0, "Time", "s")  # these may only count the samples
    return replace(replace(axis, unit=unit or ("ms" if axis.d > _LONGEST_INTERVAL else "s")).in_seconds(), unit="s")


def _even(values: Array, label: str, unit: str) -> Axis | None:
    if values.dtype.kind not in "fiu":
        return None
    values = values.astype(float)
    step = float(f"{(values[-1] - values[0]) / (len(values) - 1):.6g}") if len(values) > 1 else 1.0
    axis = Axis(len(values), step, float(f"{values[0]:.7g}"), label, unit)
    return axis if step and np.allclose(values, axis.coordinates, rtol=0, atol=0.01 * abs(step)) else None


def _axis(coordinate: Any, unit: str) -> Axis | None:
    """As RSF would label it. None if its values are not evenly spaced."""
    if coordinate.name not in coordinate.coords:
        return Axis(coordinate.size)
    field = _field_of(coordinate.name)
    label = {"offset": "Offset", "cdp": "CDP", "fldr": "Shot"}.get(field or "", str(coordinate.name).capitalize())
    return _even(coordinate.to_numpy(), label, str(coordinate.attrs.get("units", unit * (field == "offset"))))


def _field_of(name: Any) -> str | None:
    return next((field for field, pattern in _FIELDS.items() if re.fullmatch(pattern, str(name), re.IGNORECASE)), None)


def _fields(ours: Any, time: Any) -> dict[str, Array]:
    """The coordinates that are trace headers, with a value for each trace."""
    traces = ours.isel({time: 0}, drop=True)
    found = {_field_of(name): values for name, values in traces.coords.items() if values.dtype.kind in "fiu"}
    return {
        field: np.nan_to_num(values.variable.set_dims(dict(traces.sizes)).to_numpy().astype(float).ravel())
        for field, values in found.items()
        if field
    }


def _unit_of_length(given: Any) -> str:
    """That of the offsets, or of the whole file as segysak notes it."""
    units = [values.attrs.get("units") for name, values in given.coords.items() if _field_of(name) == "offset"]
    noted = given.attrs.get("seisnc", {})
    noted = json.loads(noted) if isinstance(noted, str) else noted
    system = noted.get("measurement_system", given.attrs.get("measurement_system"))
    return str(next(filter(None, units), {1: "m", 2: "ft", "m": "m", "ft": "ft"}.get(system, "")))


def _whole(fields: Mapping[str, Array], unit: str) -> dict[str, Array]:
    """Headers hold whole metres or feet, and coordinates in tenths of those."""
    size = 1000 if unit in ("km", "kft") or (not unit and 0 < np.abs(fields.get("offset", 0)).max() < 30) else 1
    scales = {"offset": size} | dict.fromkeys(("sx", "sy", "gx", "gy"), 10 * size)
    whole = {field: np.rint(values * scales.get(field, 1)) for field, values in fields.items()}
    return whole | {"scalco": np.array(-10)}


def _of_obspy(given: Any, name: str) -> tuple[Dataset, Form]:
    """Each trace starts at the time of its shot, or after the delay in its SEG-Y or SU header."""
    traces = list(getattr(given, "traces", [given]))
    if len({(trace.stats.npts, trace.stats.delta) for trace in traces}) != 1:
        raise DemultipleError(f"{name} is empty, or its traces differ in length or sampling; trim and resample them")
    samples = np.ma.stack([trace.data for trace in traces]) if hasattr(given, "traces") else np.ma.asarray(given.data)
    form = Form(dead=np.ma.getmaskarray(samples)) if np.ma.is_masked(samples) else Form()
    stats = [trace.stats for trace in traces]
    time, fields = Axis(stats[0].npts, stats[0].delta, 0, "Time", "s"), {}
    if all("segy" in one or "su" in one for one in stats):
        headers = [one.get("segy", one.get("su")).trace_header for one in stats]
        named = _OBSPY_FIELDS | {"delrt": "delay_recording_time"}
        fields = {field: np.array([getattr(one, long, 0) for one in headers]) for field, long in named.items()}
        time = replace(time, o=fields["delrt"][0] / 1000)
    elif all("distance" in one for one in stats):
        fields = {"offset": np.rint([one.distance for one in stats])}
    system = getattr(getattr(getattr(given, "stats", None), "binary_file_header", None), "measurement_system", 0)
    made = named_headers.new(fields, time, "ft" * (system == 2)) if fields else None
    return Dataset(samples.filled(0), (time, Axis(len(traces), 1, 1, "Trace"))[: samples.ndim], headers=made), form
