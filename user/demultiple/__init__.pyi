# Made by docs/stub.py from the declarations of the parameters. Do not edit.

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from numpy.typing import ArrayLike

from demultiple.api.kinds import Path, Traces
from demultiple.axes import Axis as Axis
from demultiple.files.dataset import Dataset as Dataset
from demultiple.errors import DemultipleError as DemultipleError
from demultiple.errors import DemultipleWarning as DemultipleWarning
from demultiple.files.segy.named_headers import Headers as Headers
from demultiple.api.quality import Report as Report
from demultiple.api.result import Result as Result
from demultiple.api.synthetic import Synthetic as Synthetic
from demultiple.files.dataset import write as write

def curvscale(
    data: Traces,
    model: Traces | Sequence[Traces],
    *,
    dt: float | None = None,
    t0: float | None = None,
    tmin: float | None = None,
    wx: int | None = None,
    neighbours: int = 0,
    shift: float | None = None,
    match: bool = True,
    glag: float | None = None,
    auto: bool | None = None,
    scales: int = 5,
    angles: int = 3,
    eta: float = 0.5,
    gamma: float | None = None,
    rotate: bool = True,
    misfit: Literal['robust', 'l2'] = 'robust',
    niter: int | None = None,
    tol: float = 1e-05,
    separate: bool = True,
    lambda1: float | None = None,
    lambda2: float = 0.1,
    nsep: int = 3,
    key: str | None = None,
    pair: str | None = None,
    nthreads: int | None = None,
    mask: Traces | None = None,
    outputs: str | Iterable[str] = (),
) -> Result:
    """Scale predicted multiples smoothly in the curvelet domain, then separate them from the primaries.

    `data` is a trace, a gather (trace, time) or gathers (..., trace, time): an array, a `Dataset`, a path,
    an xarray `DataArray`, an ObsPy `Stream` or an `m8r.File`.
    `model` is a prediction, or a list of them: an array of the same shape, or a `Dataset` or path,
    which is paired with the data by its times and headers. The result has `.primaries`, `.multiples`, `.notes`,
    `.plot()` and, for each name listed in `outputs`, `.outputs[name]`.

    dt: the sampling interval; taken from `data` if that brings its own [> 0]
    t0: the time of the first sample; likewise, or else 0
    tmin: start time: earlier samples are protected and left out of the fit [units of dt]
    wx: window width; 0 is the whole gather and 1 treats traces independently (default: chosen by the method)
        [traces] [>= 0]
    neighbours: how many gathers on each side join the global filter and the windows [gathers] [>= 0, <= 50]
    shift: bulk shift of the model; positive delays it, and 0 stops the search (default: searched, up to 0.25 s
        each way) [units of dt]
    match: first match the prediction's wavelet, polarity and scale with one global filter
    glag: how far the global filter reaches each way in time (default: one dominant period) [units of dt] [>= 0]
    auto: find the model's shift, gain, bubble and bad channels, and limit the local fit by cross-validation
        (default: y, unless the keys ask for a textbook fit, as match=n and misfit=l2 do)
    scales: curvelet scales, the coarse one included [>= 2, <= 7]
    angles: wedges in each direction at the second scale (3, 6 or 12); they double with each scale
    eta: trust in the data against the prediction [> 0]
    gamma: smoothness of the weights across space and angle; too little overfits (default: 3; 2 with auto=n) [>=
        0]
    rotate: let the weights turn the phase too, which mends small time errors; n keeps them positive
    misfit: the measure of fit; robust weights each sample by the inverse of the residual's local power
        [robust/l2]
    niter: the most L-BFGS iterations (default: 12; 35 with auto=n) [>= 1, <= 10000]
    tol: stop when an iteration gains less than this fraction of the objective [>= 0]
    separate: end with the Bayesian separation; n subtracts the scaled prediction
    lambda1: sparsity of the primaries; more removes more (default: 0.1; 0.2 with auto=n) [>= 0]
    lambda2: sparsity of the multiples; more protects primaries [>= 0]
    nsep: iterations of the separation [>= 1, <= 10000]
    key: the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas;
        cable and sensor may be among them, and none makes each file one gather (default: guessed)
    pair: the trace headers by which each trace's partner in a model is found; place pairs them in order (default:
        worked out)
    nthreads: how many cores to use; the result does not depend on it (default: OMP_NUM_THREADS, or every core)
        [>= 1, <= 1024]
    mask: 1 where multiples may be removed, 0 where the data are protected and left out of the fit
    outputs: the optional outputs to compute: "scaled", the scaled prediction, before the separation; "weights",
        the size of the weights by time, wedge (coarse to fine, model by model) and trace
    """

def curvsep(
    data: Traces,
    model: Traces | Sequence[Traces],
    *,
    dt: float | None = None,
    t0: float | None = None,
    tmin: float | None = None,
    wx: int | None = None,
    neighbours: int = 0,
    shift: float | None = None,
    match: bool = True,
    glag: float | None = None,
    auto: bool | None = None,
    scales: int = 5,
    angles: int = 3,
    eta: float = 0.5,
    lambda1: float = 0.7,
    lambda2: float = 0.4,
    niter: int = 5,
    key: str | None = None,
    pair: str | None = None,
    nthreads: int | None = None,
    mask: Traces | None = None,
    outputs: str | Iterable[str] = (),
) -> Result:
    """Separate primaries from predicted multiples by their sparsity in curvelets.

    `data` is a trace, a gather (trace, time) or gathers (..., trace, time): an array, a `Dataset`, a path,
    an xarray `DataArray`, an ObsPy `Stream` or an `m8r.File`.
    `model` is a prediction, or a list of them: an array of the same shape, or a `Dataset` or path,
    which is paired with the data by its times and headers. The result has `.primaries`, `.multiples`, `.notes`,
    `.plot()` and, for each name listed in `outputs`, `.outputs[name]`.

    dt: the sampling interval; taken from `data` if that brings its own [> 0]
    t0: the time of the first sample; likewise, or else 0
    tmin: start time: earlier samples are protected and left out of the fit [units of dt]
    wx: window width; 0 is the whole gather and 1 treats traces independently (default: chosen by the method)
        [traces] [>= 0]
    neighbours: how many gathers on each side join the global filter and the windows [gathers] [>= 0, <= 50]
    shift: bulk shift of the model; positive delays it, and 0 stops the search (default: searched, up to 0.25 s
        each way) [units of dt]
    match: first match the prediction's wavelet, polarity and scale with one global filter
    glag: how far the global filter reaches each way in time (default: one dominant period) [units of dt] [>= 0]
    auto: find the model's shift, gain, bubble and bad channels, and limit the local fit by cross-validation
        (default: y, unless the keys ask for a textbook fit, as match=n and misfit=l2 do)
    scales: curvelet scales, the coarse one included [>= 2, <= 7]
    angles: wedges in each direction at the second scale (3, 6 or 12); they double with each scale
    eta: trust in the data against the prediction [> 0]
    lambda1: sparsity of the primaries; more removes more [>= 0]
    lambda2: sparsity of the multiples; more protects primaries [>= 0]
    niter: iterations of the separation [>= 1, <= 10000]
    key: the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas;
        cable and sensor may be among them, and none makes each file one gather (default: guessed)
    pair: the trace headers by which each trace's partner in a model is found; place pairs them in order (default:
        worked out)
    nthreads: how many cores to use; the result does not depend on it (default: OMP_NUM_THREADS, or every core)
        [>= 1, <= 1024]
    mask: 1 where multiples may be removed, 0 where the data are protected and left out of the fit
    outputs: the optional outputs to compute: none
    """

def cwtunary(
    data: Traces,
    model: Traces | Sequence[Traces],
    *,
    dt: float | None = None,
    t0: float | None = None,
    tmin: float | None = None,
    wx: int | None = None,
    neighbours: int = 0,
    shift: float | None = None,
    match: bool = True,
    glag: float | None = None,
    auto: bool | None = None,
    w0: float = 4.0,
    octaves: float | Iterable[float] | None = None,
    voices: int = 2,
    b0: float = 1.7,
    wt: float | None = None,
    shrink: bool = True,
    taper: bool = True,
    passes: int = 4,
    lag: float = 0.0,
    search: Literal['local', 'global'] = 'local',
    criterion: Literal['coherence', 'error'] = 'coherence',
    wc: float | None = None,
    steady: float | None = None,
    misfit: Literal['robust', 'l2'] = 'robust',
    eps: float = 1e-05,
    damp: float = 15.0,
    key: str | None = None,
    pair: str | None = None,
    nthreads: int | None = None,
    mask: Traces | None = None,
    outputs: str | Iterable[str] = (),
) -> Result:
    """Subtract predicted multiples with one-tap complex filters in a Morlet wavelet frame.

    `data` is a trace, a gather (trace, time) or gathers (..., trace, time): an array, a `Dataset`, a path,
    an xarray `DataArray`, an ObsPy `Stream` or an `m8r.File`.
    `model` is a prediction, or a list of them: an array of the same shape, or a `Dataset` or path,
    which is paired with the data by its times and headers. The result has `.primaries`, `.multiples`, `.notes`,
    `.plot()` and, for each name listed in `outputs`, `.outputs[name]`.

    dt: the sampling interval; taken from `data` if that brings its own [> 0]
    t0: the time of the first sample; likewise, or else 0
    tmin: start time: earlier samples are protected and left out of the fit [units of dt]
    wx: window width; 0 is the whole gather and 1 treats traces independently (default: chosen by the method)
        [traces] [>= 0]
    neighbours: how many gathers on each side join the global filter and the windows [gathers] [>= 0, <= 50]
    shift: bulk shift of the model; positive delays it, and 0 stops the search (default: searched, up to 0.25 s
        each way) [units of dt]
    match: first match the prediction's wavelet, polarity and scale with one global filter
    glag: how far the global filter reaches each way in time (default: one dominant period) [units of dt] [>= 0]
    auto: find the model's shift, gain, bubble and bad channels, and limit the local fit by cross-validation
        (default: y, unless the keys ask for a textbook fit, as match=n and misfit=l2 do)
    w0: the Morlet wavelet's central frequency; more makes bands narrower [>= 2, <= 30]
    octaves: first and last octave; octave j has a scale of 2^j samples (default: the data's band) [>= 0, <= 16]
    voices: bands in each octave [>= 1, <= 32]
    b0: sampling step: octave j keeps a coefficient every b0 2^j samples [>= 0.01, <= 2]
    wt: length of the last window; 0 is the whole trace (default: 2 dominant periods) [units of dt] [>= 0]
    shrink: windows shrink with scale, and have length wt at the dominant frequency
    taper: triangular windows; n makes them rectangular
    passes: fitting passes; each has windows half as long as the one before [>= 1, <= 10]
    lag: the largest delay searched, each way; up to half a period needs no search [units of dt] [>= 0]
    search: a delay for each window, or one for each band [local/global]
    criterion: whether the delay with the greatest coherence or the least error is taken [coherence/error]
    wc: length of the window that judges a delay (default: that of the first pass) [units of dt] [>= 0]
    steady: how strongly a noisy band takes its phase from its neighbours; 0 is off (default: 0; 1 with auto=n)
        [>= 0]
    misfit: the measure of fit; robust weights each sample by the inverse of the residual's local power
        [robust/l2]
    eps: white noise, as a fraction of the model's mean power in the band [>= 0]
    damp: damping of the local corrections; more protects primaries, and 0 is a plain fit [>= 0]
    key: the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas;
        cable and sensor may be among them, and none makes each file one gather (default: guessed)
    pair: the trace headers by which each trace's partner in a model is found; place pairs them in order (default:
        worked out)
    nthreads: how many cores to use; the result does not depend on it (default: OMP_NUM_THREADS, or every core)
        [>= 1, <= 1024]
    mask: 1 where multiples may be removed, 0 where the data are protected and left out of the fit
    outputs: the optional outputs to compute: "scalogram", the data's amplitude by time, octave and trace; "gain",
        the gain applied after the global step, on the same axes; "phase", the phase applied, in degrees; "delay",
        the delay applied, in the units of d1
    """

def deconpred(
    data: Traces,
    *,
    dt: float | None = None,
    t0: float | None = None,
    near: float | None = None,
    dgroup: float | None = None,
    dshot: float | None = None,
    channels: int | None = None,
    side: Literal['behind', 'ahead'] | None = None,
    units: Literal['m', 'km', 'ft'] | None = None,
    half: bool | None = None,
    section: bool | None = None,
    tmin: float | None = None,
    gap: float | None = None,
    length: float | None = None,
    design: float | Iterable[float] | None = None,
    xlag: int | None = None,
    wx: int | None = None,
    eps: float = 0.001,
    depth: float | None = None,
    vwater: float = 1500.0,
    bubble: bool = False,
    shots: float | Iterable[float] | None = None,
    key: str | None = None,
    nthreads: int | None = None,
    mask: Traces | None = None,
    offsets: ArrayLike | None = None,
) -> Dataset:
    """Predict the reverberations of shallow water by predictive deconvolution, as sfdeconpred does.

    A bare array (trace, time) with no `offsets` is a section. The prediction has the data's axes and headers. Its
    `.findings` give the water's period, the gun's bubble and the operator's size for each gather.

    dt: the sampling interval; taken from `data` if that brings its own [> 0]
    t0: the time of the first sample; likewise, or else 0
    near: the offset of the channel nearest to the source (default: the file's) [m] [>= 0, <= 50000]
    dgroup: the group interval, negative if channel 1 is the farthest; needs near= (default: the file's) [m]
    dshot: the shot interval (default: the file's, or found from the data) [m] [>= 0.1, <= 2000]
    channels: the number of traces in a shot, if no header tells shots apart [traces] [>= 1]
    side: whether the cable lies behind the source, which is towards the earlier shots of the file, or ahead of it
        (default: by coordinates, or found from the data) [behind/ahead]
    units: the file's unit of length (default: its headers') [m/km/ft]
    half: the file's offsets are half offsets (default: if label2 says so)
    section: one trace for each position, as in a stack or single-channel profile (default: by the headers)
    tmin: start time: earlier samples are protected [units of dt]
    gap: the operator's shortest lag; with length=, and no xlag=, it is the textbook's single-channel filter
        (default: just short of the water's period) [units of dt] [> 0]
    length: the operator's length after the gap (default: chosen on held-out samples) [units of dt] [> 0]
    design: first and last time of the design window (default: gates behind the guided waves; for the textbook's
        filter, the whole trace) [units of dt]
    xlag: how far the operator may reach each way across traces (default: 2) [traces] [>= 0, <= 5]
    wx: traces from which one filter is designed (default: 12 or 30, chosen on held-out samples; 1 for the
        textbook's filter) [traces] [>= 1]
    eps: white noise, as a fraction of the autocorrelation's zero lag [>= 0]
    depth: water depth, the same everywhere (default: from the cepstrum) [m] [> 0]
    vwater: the speed of sound in the water [m/s] [>= 1300, <= 1700]
    bubble: also predict the gun's bubble, which the textbook's filter always does
    shots: FIRST,LAST: write only these shots, by their numbers in the headers or on axis 3, as a whole run would
        (default: all)
    key: the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas;
        cable and sensor may be among them, and none makes each file one gather (default: guessed)
    nthreads: how many cores to use; the result does not depend on it (default: OMP_NUM_THREADS, or every core)
        [>= 1, <= 1024]
    mask: 1 where multiples may be removed, 0 where the data are protected
    offsets: of every trace, or of one gather's (default: from the headers, or axis 2)
    """

def gathers(
    path: Path | Sequence[Path] | Dataset,
    *,
    key: str | None = None,
    dt: float | None = None,
    endian: Literal['big', 'little'] | None = None,
    filetype: Literal['segy', 'su'] | None = None,
    sampleformat: Literal['auto', 'ibm', 'int32', 'int16', 'ieee', 'double', 'int24', 'int8', 'int64', 'uint32', 'uint16', 'uint64', 'uint24', 'uint8'] | Iterable[Literal['auto', 'ibm', 'int32', 'int16', 'ieee', 'double', 'int24', 'int8', 'int64', 'uint32', 'uint16', 'uint64', 'uint24', 'uint8']] = ('auto',),
    tracelength: int | Iterable[int] = (0,),
    textblocks: int | Iterable[int] = (-1,),
) -> Iterator[Dataset]:
    """The gathers of a file of any size, or of a `Dataset`, one at a time and grouped as the programs group them.

    Every trace comes once, as it is in the file: auxiliary ones with the gather that follows them.

    key: the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas;
        cable and sensor may be among them, and none makes each file one gather (default: guessed)
    dt: the sampling interval of SEG-Y or SU input (default: its headers) [s] [> 0, <= 0.1]
    endian: the byte order of SEG-Y or SU input (default: worked out) [big/little]
    filetype: whether the input is SEG-Y or SU (default: worked out) [segy/su]
    sampleformat: the data's sample format; a second value is for the other inputs
        [auto/ibm/int32/int16/ieee/double/int24/int8/int64/uint32/uint16/uint64/uint24/uint8]
    tracelength: the length of the data's traces, or 0 to work it out; a second value is for the other inputs
        [samples] [>= 0, <= 2.14748e+09]
    textblocks: how many extended text blocks the data have, or -1 to count them; a second value is for the other
        inputs [>= -1, <= 2.14748e+09]
    """

def multsynth(
    *,
    kind: Literal['shot', 'cmp', 'line', 'streamer', 'broadband', 'survey', 'lesson', 'crossing', 'pham', 'buried', 'pham2d'] = 'shot',
    n1: int | None = None,
    d1: float = 0.004,
    n2: int | None = None,
    d2: float | None = None,
    n3: int | None = None,
    d3: float | None = None,
    near: float = 100.0,
    dip: float | None = None,
    lines: int = 5,
    cables: int = 4,
    dcable: float = 100.0,
    feather: float = 6.0,
    diffractors: float = 5.0,
    direct: bool = True,
    directgain: float = 1.0,
    echo: float | None = None,
    swell: float = 0.0,
    freq: float | None = None,
    depth: float = 300.0,
    strength: float = 1.0,
    prediction: Literal['native', 'distorted', 'exact'] = 'native',
    noise: float | None = None,
    white: bool = True,
    seed: int = 1,
    nmodel: int = 1,
    nthreads: int | None = None,
) -> Synthetic:
    """Make data with multiples, their predictions and the answer, as sfmultsynth does.

    With kind="survey" they are lists of traces with SEG-Y headers, as `read` gives them.

    kind: what to make [shot/cmp/line/streamer/broadband/survey/lesson/crossing/pham/buried/pham2d]
    n1: the number of samples in a trace (default: by kind) [>= 16]
    d1: sampling interval [s] [>= 0.0001, <= 0.05]
    n2: traces in a gather or on a cable; kind=line has as many shots (default: by kind) [>= 1]
    d2: trace spacing (default: a fifth of a wavelength in water; 25 in a survey) [m] [>= 1, <= 500]
    n3: shots along a towed line (default: 80; 56 on each sail line of a survey) [>= 1]
    d3: the shot interval, rounded to any modelling grid (default: 2 d2; d2 in a survey) [m] [> 0]
    near: the streamer's nearest offset, rounded likewise [m] [>= 0, <= 2000]
    dip: the sea floor's dip under a towed line or a survey (default: 0; 6 in a survey, or less if it is large)
        [degrees] [>= 0, <= 15]
    lines: sail lines of kind=survey, shot in alternate directions [>= 1]
    cables: cables of kind=survey [>= 1, <= 32]
    dcable: their separation; the two guns are half as far apart [m] [>= 5, <= 500]
    feather: the most that the cables feather [degrees] [>= 0, <= 30]
    diffractors: point diffractors in each square kilometre of kind=survey [>= 0, <= 100]
    direct: kind=streamer or survey records the direct wave
    directgain: scales that wave, which real gun arrays make stronger [> 0, <= 1000]
    echo: each pulse of the gun's bubble, over the one before (default: three faint pulses) [>= 0, <= 0.8]
    swell: how far waves lift and lower the gun and cable of kind=streamer [m] [>= 0, <= 10]
    freq: the wavelet's peak frequency (default: by kind) [Hz] [>= 1]
    depth: water depth of a shot or line, or at the centre of a survey [m] [>= 10, <= 10000]
    strength: scales the multiples, through the sea floor if there is one [> 0, <= 2]
    prediction: native is the kind's own (raw SRME for a shot or line); distorted has smooth errors of time, phase
        and gain [native/distorted/exact]
    noise: standard deviation of added noise; events peak near 1 (default: 0; 0.0005 in a survey) [>= 0]
    white: the noise is white; n gives it the spectrum of the data, as recorded noise has
    seed: chooses the earth, the prediction's errors and the noise [>= 0]
    nmodel: the fewest predictions; those past the kind's own are distorted [>= 0, <= 99]
    nthreads: how many cores to use; the result does not depend on it (default: OMP_NUM_THREADS, or every core)
        [>= 1, <= 1024]
    """

def pdsubtract(
    data: Traces,
    model: Traces | Sequence[Traces],
    *,
    dt: float | None = None,
    t0: float | None = None,
    tmin: float | None = None,
    wx: int | None = None,
    neighbours: int = 0,
    shift: float | None = None,
    match: bool = True,
    glag: float | None = None,
    auto: bool | None = None,
    ntaps: int | Iterable[int] | None = None,
    lag0: int | Iterable[int] | None = None,
    wavelet: str = 'sym4',
    frame: bool = True,
    levels: int | None = None,
    norm: Literal['l1', 'l2', 'l12'] = 'l12',
    change: float | Iterable[float] | None = None,
    bound: float | None = None,
    beta: float | Iterable[float] | None = None,
    solver: Literal['admm', 'mlfbf'] = 'admm',
    niter: int = 1000,
    tol: float = 0.003,
    denoise: bool = False,
    key: str | None = None,
    pair: str | None = None,
    nthreads: int | None = None,
    mask: Traces | None = None,
    yref: Traces | None = None,
    href: Traces | None = None,
    outputs: str | Iterable[str] = (),
) -> Result:
    """Subtract predicted multiples with slowly varying filters, under a sparsity bound on the primaries.

    `data` is a trace, a gather (trace, time) or gathers (..., trace, time): an array, a `Dataset`, a path,
    an xarray `DataArray`, an ObsPy `Stream` or an `m8r.File`.
    `model` is a prediction, or a list of them: an array of the same shape, or a `Dataset` or path,
    which is paired with the data by its times and headers. The result has `.primaries`, `.multiples`, `.notes`,
    `.plot()` and, for each name listed in `outputs`, `.outputs[name]`.

    dt: the sampling interval; taken from `data` if that brings its own [> 0]
    t0: the time of the first sample; likewise, or else 0
    tmin: start time: earlier samples are protected and left out of the fit [units of dt]
    wx: window width; 0 is the whole gather and 1 treats traces independently (default: chosen by the method)
        [traces] [>= 0]
    neighbours: how many gathers on each side join the global filter and the windows [gathers] [>= 0, <= 50]
    shift: bulk shift of the model; positive delays it, and 0 stops the search (default: searched, up to 0.25 s
        each way) [units of dt]
    match: first match the prediction's wavelet, polarity and scale with one global filter
    glag: how far the global filter reaches each way in time (default: one dominant period) [units of dt] [>= 0]
    auto: find the model's shift, gain, bubble and bad channels, and limit the local fit by cross-validation
        (default: y, unless the keys ask for a textbook fit, as match=n and misfit=l2 do)
    ntaps: taps for each template, one sample apart (default: 5, a fifth of a period apart) [>= 1, <= 128]
    lag0: the first tap's lag for each template (default: centred) [taps] [<= 0]
    wavelet: haar, dbN or symN; the filter has 2N taps
    frame: an undecimated tight frame; n is the orthogonal basis
    levels: wavelet levels (default: down to an octave under the dominant frequency) [>= 1, <= 12]
    norm: the measure of the filters' concentration [l1/l2/l12]
    change: for each template, the most that a tap changes from sample to sample (epsilon) (default: measured) [>=
        0]
    bound: the most that the filters' concentration may be (lambda) (default: measured) [>= 0]
    beta: the largest l1 norm of each subband of the primaries, fine to coarse (default: measured) [>= 0]
    solver: mlfbf is the paper's Algorithm 1, and far slower [admm/mlfbf]
    niter: the most iterations on a trace [>= 1, <= 1e+07]
    tol: stop when the relative residual is this small [>= 0]
    denoise: return the paper's y, without random noise; then primaries + mult is not the data
    key: the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas;
        cable and sensor may be among them, and none makes each file one gather (default: guessed)
    pair: the trace headers by which each trace's partner in a model is found; place pairs them in order (default:
        worked out)
    nthreads: how many cores to use; the result does not depend on it (default: OMP_NUM_THREADS, or every core)
        [>= 1, <= 1024]
    mask: 1 where multiples may be removed, 0 where the data are protected and left out of the fit
    yref: reference primaries, from which beta is measured
    href: reference filters, laid out like filters=, from which change and bound are measured
    outputs: the optional outputs to compute: "filters", the filters by time, tap (template by template) and
        trace; "history", the relative misfit, then the residual, by iteration and trace; zero after the last
        iteration
    """

def radonpred(
    data: Traces,
    *,
    dt: float | None = None,
    t0: float | None = None,
    vnmo: float | Iterable[float] | None = None,
    tnmo: float | Iterable[float] | None = None,
    tmin: float | None = None,
    nmo: bool | None = None,
    smute: float = 2.0,
    qmin: float | None = None,
    qmax: float | None = None,
    qcut: float | None = None,
    nq: int | None = None,
    eps: float = 0.01,
    niter: int = 3,
    shots: float | Iterable[float] | None = None,
    key: str | None = None,
    nthreads: int | None = None,
    velocity: Dataset | Path | None = None,
    mask: Traces | None = None,
    offsets: ArrayLike | None = None,
) -> Dataset:
    """Predict the multiples of midpoint gathers by a parabolic Radon transform, as sfradonpred does.

    The prediction has the data's axes and headers. Its `.notes` give any velocities that were picked.

    dt: the sampling interval; taken from `data` if that brings its own [> 0]
    t0: the time of the first sample; likewise, or else 0
    vnmo: stacking velocities, in m/s or km/s; in ft/s if offsets are in feet (default: picked) [> 0]
    tnmo: the rising times of vnmo= [units of dt]
    tmin: start time: nothing earlier is predicted (default: with nmo=y, twice the first reflection's) [units of
        dt]
    nmo: correct for moveout first, and undo that after (default: y with velocities, or if events are hyperbolas
        and none is flat)
    smute: with nmo=y, nothing is predicted where the NMO stretch t / t0 is greater [> 1, <= 10]
    qmin: the least moveout at the far offset (default: -qmax / 4) [units of dt] [<= 0]
    qmax: the greatest moveout at the far offset (default: 30 dominant periods, or a third of the trace) [units of
        dt] [> 0]
    qcut: events of more moveout are multiples (default: 1.5 dominant periods) [units of dt]
    nq: moveouts (default: as the bandwidth needs) [>= 2, <= 2000]
    eps: white noise, as a fraction of the normal equations' diagonal [> 0]
    niter: passes; 1 is least squares and more sharpen the transform [>= 1, <= 100]
    shots: FIRST,LAST: write only these shots, by their numbers in the headers or on axis 3, as a whole run would
        (default: all)
    key: the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas;
        cable and sensor may be among them, and none makes each file one gather (default: guessed)
    nthreads: how many cores to use; the result does not depend on it (default: OMP_NUM_THREADS, or every core)
        [>= 1, <= 1024]
    velocity: stacking velocities as a text table of [CDP,] time and velocity, or as traces spread evenly along
        the line
    mask: 1 where multiples may be removed, 0 where the data are protected
    offsets: of every trace, or of one gather's (default: from the headers, or axis 2)
    """

def read(
    path: Path | Sequence[Path],
    *,
    dt: float | None = None,
    endian: Literal['big', 'little'] | None = None,
    filetype: Literal['segy', 'su'] | None = None,
    sampleformat: Literal['auto', 'ibm', 'int32', 'int16', 'ieee', 'double', 'int24', 'int8', 'int64', 'uint32', 'uint16', 'uint64', 'uint24', 'uint8'] | Iterable[Literal['auto', 'ibm', 'int32', 'int16', 'ieee', 'double', 'int24', 'int8', 'int64', 'uint32', 'uint16', 'uint64', 'uint24', 'uint8']] = ('auto',),
    tracelength: int | Iterable[int] = (0,),
    textblocks: int | Iterable[int] = (-1,),
) -> Dataset:
    """Read an RSF, SEG-Y or SU file as float32. SEG-Y and SU come as (trace, time), with their `.headers`.

    A pattern, a folder or a list of paths gives several SEG-Y or SU files, whose traces come as one survey.

    dt: the sampling interval of SEG-Y or SU input (default: its headers) [s] [> 0, <= 0.1]
    endian: the byte order of SEG-Y or SU input (default: worked out) [big/little]
    filetype: whether the input is SEG-Y or SU (default: worked out) [segy/su]
    sampleformat: the data's sample format; a second value is for the other inputs
        [auto/ibm/int32/int16/ieee/double/int24/int8/int64/uint32/uint16/uint64/uint24/uint8]
    tracelength: the length of the data's traces, or 0 to work it out; a second value is for the other inputs
        [samples] [>= 0, <= 2.14748e+09]
    textblocks: how many extended text blocks the data have, or -1 to count them; a second value is for the other
        inputs [>= -1, <= 2.14748e+09]
    """

def srme(
    data: Traces,
    *,
    dt: float | None = None,
    t0: float | None = None,
    near: float | None = None,
    dgroup: float | None = None,
    dshot: float | None = None,
    channels: int | None = None,
    side: Literal['behind', 'ahead'] | None = None,
    units: Literal['m', 'km', 'ft'] | None = None,
    half: bool | None = None,
    section: bool | None = None,
    vwater: float = 1500.0,
    depth: float | None = None,
    direct: bool | None = None,
    tsource: float | None = None,
    spreading: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    equalise: bool = True,
    statics: bool = True,
    shallow: bool | None = None,
    areal: bool | None = None,
    aperture: float | None = None,
    directivity: float | None = None,
    niter: int | None = None,
    stretch: int | None = None,
    tmin: float | None = None,
    method: Literal['local', 'none', 'cwtunary', 'pdsubtract', 'curvscale', 'curvsep', 'wienersub', 'demultiple'] = 'local',
    shots: float | Iterable[float] | None = None,
    key: str | None = None,
    nthreads: int | None = None,
    floor: Traces | None = None,
    signature: Traces | None = None,
    mask: Traces | None = None,
    outputs: str | Iterable[str] = (),
) -> Result:
    """Remove the surface multiples of raw marine shots, as sfsrme does. The whole line or survey is held in memory.

    A bare array (shot, channel, time) needs `dt`, `near` and `dgroup`. The result's `.notes` and `.findings` say what was
    estimated, and `.outputs["wavelet"]` is the source's wavelet (stretch, time). For a 3-D survey it is
    (tile, gun, time), and `.outputs["seafloor"]` is a `Dataset` with the map of the water's depth.

    dt: the sampling interval; taken from `data` if that brings its own [> 0]
    t0: the time of the first sample; likewise, or else 0
    near: the offset of the channel nearest to the source (default: the file's) [m] [>= 0, <= 50000]
    dgroup: the group interval, negative if channel 1 is the farthest; needs near= (default: the file's) [m]
    dshot: the shot interval (default: the file's, or found from the data) [m] [>= 0.1, <= 2000]
    channels: the number of traces in a shot, if no header tells shots apart [traces] [>= 1]
    side: whether the cable lies behind the source, which is towards the earlier shots of the file, or ahead of it
        (default: by coordinates, or found from the data) [behind/ahead]
    units: the file's unit of length (default: its headers') [m/km/ft]
    half: the file's offsets are half offsets (default: if label2 says so)
    section: one trace for each position, as in a stack or single-channel profile (default: by the headers)
    vwater: the speed of sound in the water [m/s] [>= 1300, <= 1700]
    depth: water depth, the same all along the line (default: picked) [m] [> 0, <= 11000]
    direct: the records hold the direct wave (default: looked for)
    tsource: how long after time zero the source's pulse peaks (default: fitted) [s] [>= -0.1, <= 0.5]
    spreading: the power of time by which the data are gained for the prediction: 0.5 if raw, -1.5 after a t^2
        gain (default: fitted) [>= -4, <= 3]
    fmin: lower frequencies, such as swell, are left alone (default: measured) [Hz] [>= 0]
    fmax: higher frequencies are left alone (default: measured) [Hz] [> 0]
    equalise: even out the strengths of shots and channels, and their polarity, for the prediction
    statics: take the swell's shot and receiver statics out for the prediction
    shallow: in shallow water, also use the water layer's Green's function and deconvolution where they do better
        (default: y, unless niter= is given)
    areal: sum a 3-D survey's multiples over the area; n does each cable by itself, as a 2-D line (default: y,
        unless the water is shallow or the lines lie far apart)
    aperture: how far ahead of the source a multiple may bounce or, in 3-D, how far around the source and its
        cables (default: by the water's depth, and the cable or the dip) [m] [>= 0]
    directivity: how ghosts and arrays vary with angle: (gun depth^2 + cable depth^2) / 6 without arrays (default:
        fitted) [m^2] [>= -1000, <= 1000]
    niter: iterations; 1 is one-term SRME (default: until they stop improving) [>= 1, <= 100]
    stretch: shots that are worked at once, under one wavelet: a stretch of a line, or a tile of a 3-D survey
        (default: 128, or a cable's length; in 3-D, by the aperture) [shots] [>= 8]
    tmin: start time: earlier samples are protected [units of dt]
    method: the last step: corrections in windows that span shots, none, or a subtracting program
        [local/none/cwtunary/pdsubtract/curvscale/curvsep/wienersub/demultiple]
    shots: FIRST,LAST: write only these shots, by their numbers in the headers or on axis 3, as a whole run would
        (default: all)
    key: the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas;
        cable and sensor may be among them, and none makes each file one gather (default: guessed)
    nthreads: how many cores to use; the result does not depend on it (default: OMP_NUM_THREADS, or every core)
        [>= 1, <= 1024]
    floor: the sea floor along the line: a text table of shot numbers and depths or times, or RSF with one for
        each shot (default: picked)
    signature: the source's far-field signature: a trace, or a text table of times and amplitudes (default:
        estimated from the data)
    mask: 1 where multiples may be removed, 0 where the data are protected
    outputs: the optional outputs to compute: "wavelet", the source's wavelet with its ghosts, one for each
        stretch or, in 3-D, for each gun in each tile; "seafloor", a 3-D survey's map of the water's depth: RSF,
        or a table if the name ends in .txt, .xyz or .csv
    """

def srmepred(
    data: Traces,
    *,
    dt: float | None = None,
    t0: float | None = None,
    near: float | None = None,
    dgroup: float | None = None,
    dshot: float | None = None,
    channels: int | None = None,
    side: Literal['behind', 'ahead'] | None = None,
    units: Literal['m', 'km', 'ft'] | None = None,
    half: bool | None = None,
    section: bool | None = None,
    vwater: float = 1500.0,
    depth: float | None = None,
    direct: bool | None = None,
    tsource: float | None = None,
    spreading: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    equalise: bool = True,
    statics: bool = True,
    shallow: bool | None = None,
    areal: bool | None = None,
    aperture: float | None = None,
    directivity: float | None = None,
    niter: int | None = None,
    stretch: int | None = None,
    tmin: float | None = None,
    fade: int = 8,
    shots: float | Iterable[float] | None = None,
    key: str | None = None,
    nthreads: int | None = None,
    floor: Traces | None = None,
    signature: Traces | None = None,
    primaries: Traces | None = None,
    mask: Traces | None = None,
) -> Dataset:
    """Predict the surface multiples of a marine line or survey, as sfsrmepred does, under its axes and headers.

    A bare array (shot, receiver, time) with as many shots as receivers, and no `dgroup`, is a fixed spread.

    dt: the sampling interval; taken from `data` if that brings its own [> 0]
    t0: the time of the first sample; likewise, or else 0
    near: the offset of the channel nearest to the source (default: the file's) [m] [>= 0, <= 50000]
    dgroup: the group interval, negative if channel 1 is the farthest; needs near= (default: the file's) [m]
    dshot: the shot interval (default: the file's, or found from the data) [m] [>= 0.1, <= 2000]
    channels: the number of traces in a shot, if no header tells shots apart [traces] [>= 1]
    side: whether the cable lies behind the source, which is towards the earlier shots of the file, or ahead of it
        (default: by coordinates, or found from the data) [behind/ahead]
    units: the file's unit of length (default: its headers') [m/km/ft]
    half: the file's offsets are half offsets (default: if label2 says so)
    section: one trace for each position, as in a stack or single-channel profile (default: by the headers)
    vwater: the speed of sound in the water [m/s] [>= 1300, <= 1700]
    depth: water depth, the same all along the line (default: picked) [m] [> 0, <= 11000]
    direct: the records hold the direct wave (default: looked for)
    tsource: how long after time zero the source's pulse peaks (default: fitted) [s] [>= -0.1, <= 0.5]
    spreading: the power of time by which the data are gained for the prediction: 0.5 if raw, -1.5 after a t^2
        gain (default: fitted) [>= -4, <= 3]
    fmin: lower frequencies, such as swell, are left alone (default: measured) [Hz] [>= 0]
    fmax: higher frequencies are left alone (default: measured) [Hz] [> 0]
    equalise: even out the strengths of shots and channels, and their polarity, for the prediction
    statics: take the swell's shot and receiver statics out for the prediction
    shallow: in shallow water, also use the water layer's Green's function and deconvolution where they do better
        (default: y, unless niter= is given)
    areal: sum a 3-D survey's multiples over the area; n does each cable by itself, as a 2-D line (default: y,
        unless the water is shallow or the lines lie far apart)
    aperture: how far ahead of the source a multiple may bounce or, in 3-D, how far around the source and its
        cables (default: by the water's depth, and the cable or the dip) [m] [>= 0]
    directivity: how ghosts and arrays vary with angle: (gun depth^2 + cable depth^2) / 6 without arrays (default:
        fitted) [m^2] [>= -1000, <= 1000]
    niter: iterations; 1 is one-term SRME (default: until they stop improving) [>= 1, <= 100]
    stretch: shots that are worked at once, under one wavelet: a stretch of a line, or a tile of a 3-D survey
        (default: 128, or a cable's length; in 3-D, by the aperture) [shots] [>= 8]
    tmin: start time: earlier samples are protected [units of dt]
    fade: a fixed spread's sum fades out over this much of each end [traces] [>= 0]
    shots: FIRST,LAST: write only these shots, by their numbers in the headers or on axis 3, as a whole run would
        (default: all)
    key: the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas;
        cable and sensor may be among them, and none makes each file one gather (default: guessed)
    nthreads: how many cores to use; the result does not depend on it (default: OMP_NUM_THREADS, or every core)
        [>= 1, <= 1024]
    floor: the sea floor along the line: a text table of shot numbers and depths or times, or RSF with one for
        each shot (default: picked)
    signature: the source's far-field signature: a trace, or a text table of times and amplitudes (default:
        estimated from the data)
    primaries: an estimate of a fixed spread's primaries (default: the data)
    mask: 1 where multiples may be removed, 0 where the data are protected
    """

def subqc(
    data: Traces,
    result: Traces | Result,
    *,
    dt: float | None = None,
    t0: float | None = None,
    vnmo: float | Iterable[float] | None = None,
    tnmo: float | Iterable[float] | None = None,
    title: str | None = None,
    tpow: float | None = None,
    shot: float | None = None,
    gather: int | None = None,
    stack: Path | None = None,
    rawstack: Path | None = None,
    picks: Path | None = None,
    near: float | None = None,
    dgroup: float | None = None,
    dshot: float | None = None,
    channels: int | None = None,
    side: Literal['behind', 'ahead'] | None = None,
    units: Literal['m', 'km', 'ft'] | None = None,
    half: bool | None = None,
    section: bool | None = None,
    key: str | None = None,
    pair: str | None = None,
    nthreads: int | None = None,
    model: Traces | Sequence[Traces] | None = None,
    truth: Traces | None = None,
    output: Path | None = None,
    velocity: Dataset | Path | None = None,
) -> Report:
    """Judge `result`, the primaries of `data`, as sfsubqc does. Paths are read a gather at a time.

    dt: the sampling interval; taken from `data` if that brings its own [> 0]
    t0: the time of the first sample; likewise, or else 0
    vnmo: stacking velocities, in m/s or km/s; in ft/s if offsets are in feet (default: picked) [> 0]
    tnmo: the rising times of vnmo= [units of dt]
    title: the report's title (default: the names of the files)
    tpow: the report's gain, as a power of time (default: from the data) [>= 0, <= 10]
    shot: a shot or CDP, by the number in its headers, to draw alone or to add to the page (default: the whole
        line)
    gather: the same, but counting from 1; a number past the last gather is taken for shot= [>= 1]
    stack: output: the stack of the result, as .sgy, .su or .rsf
    rawstack: output: the stack of the data, with the same velocities
    picks: output: the stacking velocities, as a text table for velocity=
    near: the offset of the channel nearest to the source (default: the file's) [m] [>= 0, <= 50000]
    dgroup: the group interval, negative if channel 1 is the farthest; needs near= (default: the file's) [m]
    dshot: the shot interval (default: the file's, or found from the data) [m] [>= 0.1, <= 2000]
    channels: the number of traces in a shot, if no header tells shots apart [traces] [>= 1]
    side: whether the cable lies behind the source, which is towards the earlier shots of the file, or ahead of it
        (default: by coordinates, or found from the data) [behind/ahead]
    units: the file's unit of length (default: its headers') [m/km/ft]
    half: the file's offsets are half offsets (default: if label2 says so)
    section: one trace for each position, as in a stack or single-channel profile (default: by the headers)
    key: the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas;
        cable and sensor may be among them, and none makes each file one gather (default: guessed)
    pair: the trace headers by which each trace's partner in a model is found; place pairs them in order (default:
        worked out)
    nthreads: how many cores to use; the result does not depend on it (default: OMP_NUM_THREADS, or every core)
        [>= 1, <= 1024]
    model: the predicted multiples; of several, the first is drawn
    truth: the true primaries, for the SNR
    output: where to save the report: .html, .png or .pdf
    velocity: stacking velocities as a text table of [CDP,] time and velocity, or as traces spread evenly along
        the line
    """

def subtract(
    data: Traces,
    model: Traces | Sequence[Traces],
    *,
    dt: float | None = None,
    t0: float | None = None,
    tmin: float | None = None,
    wx: int | None = None,
    neighbours: int = 0,
    shift: float | None = None,
    protect: float = 1.0,
    key: str | None = None,
    pair: str | None = None,
    nthreads: int | None = None,
    mask: Traces | None = None,
    outputs: str | Iterable[str] = (),
) -> Result:
    """Subtract predicted multiples with settings chosen from the gather.

    `data` is a trace, a gather (trace, time) or gathers (..., trace, time): an array, a `Dataset`, a path,
    an xarray `DataArray`, an ObsPy `Stream` or an `m8r.File`.
    `model` is a prediction, or a list of them: an array of the same shape, or a `Dataset` or path,
    which is paired with the data by its times and headers. The result has `.primaries`, `.multiples`, `.notes`,
    `.plot()` and, for each name listed in `outputs`, `.outputs[name]`.

    dt: the sampling interval; taken from `data` if that brings its own [> 0]
    t0: the time of the first sample; likewise, or else 0
    tmin: start time: earlier samples are protected and left out of the fit [units of dt]
    wx: window width; 0 is the whole gather and 1 treats traces independently (default: chosen by the method)
        [traces] [>= 0]
    neighbours: how many gathers on each side join the global filter and the windows [gathers] [>= 0, <= 50]
    shift: bulk shift of the model; positive delays it, and 0 stops the search (default: searched, up to 0.25 s
        each way) [units of dt]
    protect: more than 1 protects primaries better; less removes more multiples [>= 0.01, <= 1000]
    key: the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas;
        cable and sensor may be among them, and none makes each file one gather (default: guessed)
    pair: the trace headers by which each trace's partner in a model is found; place pairs them in order (default:
        worked out)
    nthreads: how many cores to use; the result does not depend on it (default: OMP_NUM_THREADS, or every core)
        [>= 1, <= 1024]
    mask: 1 where multiples may be removed, 0 where the data are protected and left out of the fit
    outputs: the optional outputs to compute: none
    """

def wiener(
    data: Traces,
    model: Traces | Sequence[Traces],
    *,
    dt: float | None = None,
    t0: float | None = None,
    tmin: float | None = None,
    wx: int | None = None,
    neighbours: int = 0,
    shift: float | None = None,
    match: bool = True,
    glag: float | None = None,
    auto: bool | None = None,
    design: float | Iterable[float] | None = None,
    shared: bool = True,
    xlag: int = 0,
    local: bool | None = None,
    wt: float | None = None,
    lag: float | None = None,
    passes: int = 4,
    misfit: Literal['robust', 'l1', 'l2'] = 'robust',
    niter: int | None = None,
    eps: float = 1e-05,
    damp: float = 15.0,
    sparse: float = 0.0,
    key: str | None = None,
    pair: str | None = None,
    nthreads: int | None = None,
    mask: Traces | None = None,
    outputs: str | Iterable[str] = (),
) -> Result:
    """Subtract predicted multiples with global and local Wiener matching filters.

    `data` is a trace, a gather (trace, time) or gathers (..., trace, time): an array, a `Dataset`, a path,
    an xarray `DataArray`, an ObsPy `Stream` or an `m8r.File`.
    `model` is a prediction, or a list of them: an array of the same shape, or a `Dataset` or path,
    which is paired with the data by its times and headers. The result has `.primaries`, `.multiples`, `.notes`,
    `.plot()` and, for each name listed in `outputs`, `.outputs[name]`.

    dt: the sampling interval; taken from `data` if that brings its own [> 0]
    t0: the time of the first sample; likewise, or else 0
    tmin: start time: earlier samples are protected and left out of the fit [units of dt]
    wx: window width; 0 is the whole gather and 1 treats traces independently (default: chosen by the method)
        [traces] [>= 0]
    neighbours: how many gathers on each side join the global filter and the windows [gathers] [>= 0, <= 50]
    shift: bulk shift of the model; positive delays it, and 0 stops the search (default: searched, up to 0.25 s
        each way) [units of dt]
    match: first match the prediction's wavelet, polarity and scale with one global filter
    glag: how far the global filter reaches each way in time (default: one dominant period) [units of dt] [>= 0]
    auto: find the model's shift, gain, bubble and bad channels, and limit the local fit by cross-validation
        (default: y, unless the keys ask for a textbook fit, as match=n and misfit=l2 do)
    design: first and last time of the global filter's design window (default: the whole trace) [units of dt]
    shared: one global filter for the gather; n gives each trace its own
    xlag: how far the global filter reaches each way across traces [traces] [>= 0, <= 10]
    local: correct with time-varying filters (default: y, unless design= is given)
    wt: length of the last local window; 0 is the whole trace (default: 1.5 dominant periods) [units of dt] [>= 0]
    lag: how far local filters reach each way in time (default: 0.4 of a period, half that in the last pass)
        [units of dt] [>= 0]
    passes: local passes; each has windows half as long as the one before [>= 1, <= 10]
    misfit: the measure of fit; robust weights each sample by the inverse of the residual's local power
        [robust/l1/l2]
    niter: how often each filter is fitted again with new weights (default: 10 for l1, else 1) [>= 1, <= 1000]
    eps: white noise, as a fraction of the autocorrelation's zero lag [>= 0]
    damp: damping of the local corrections; more protects primaries, and 0 is a plain fit [>= 0]
    sparse: L1 penalty on the filters; 1 makes them zero [>= 0, <= 1]
    key: the trace headers that split SEG-Y or SU into gathers, by name or byte position and separated by commas;
        cable and sensor may be among them, and none makes each file one gather (default: guessed)
    pair: the trace headers by which each trace's partner in a model is found; place pairs them in order (default:
        worked out)
    nthreads: how many cores to use; the result does not depend on it (default: OMP_NUM_THREADS, or every core)
        [>= 1, <= 1024]
    mask: 1 where multiples may be removed, 0 where the data are protected and left out of the fit
    outputs: the optional outputs to compute: "filters", the filters from model to multiples, by lag, time, model
        and trace
    """

__all__ = ['Axis', 'Dataset', 'DemultipleError', 'DemultipleWarning', 'Headers', 'Report', 'Result', 'Synthetic', 'curvscale', 'curvsep', 'cwtunary', 'deconpred', 'gathers', 'multsynth', 'pdsubtract', 'radonpred', 'read', 'srme', 'srmepred', 'subqc', 'subtract', 'wiener', 'write']
