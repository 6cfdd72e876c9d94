import ast
import inspect
import pydoc
import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import segyio
from matplotlib import pyplot

import demultiple
import marine
import towed
from demultiple import DemultipleError
from demultiple.cli import report, running
from demultiple.cli.program import options
from demultiple.files.segy.layout import Hints
from demultiple.madagascar.installed import entry_points
from demultiple.params import FILE
from support import DT, ROOT, error_line, pack, run, save, save_segy, save_su, small_gather, snr, unpack

DATA, MODEL, _ = small_gather()


def test_datasets_bring_their_sampling():
    data, model = (demultiple.read(save(name, a)) for name, a in (("d.rsf", DATA), ("m.rsf", MODEL)))
    assert np.array_equal(
        demultiple.wiener(data, model, wt=0.2).primaries, demultiple.wiener(DATA, MODEL, dt=DT, wt=0.2).primaries
    )


def test_the_signature_is_the_declaration():
    assert inspect.signature(demultiple.wiener).parameters["misfit"].default == "robust"
    with pytest.raises(TypeError, match="misfit="):
        demultiple.wiener(DATA, MODEL, dt=DT, misfti="l1")


@pytest.mark.parametrize(
    "data, model, keywords, word",
    [
        (DATA, MODEL, {}, "dt="),
        (DATA, MODEL.T, {"dt": DT}, "shape"),
        (DATA + 1j, MODEL, {"dt": DT}, "real"),
        (DATA, MODEL + np.inf, {"dt": DT}, "Inf in model"),
        (DATA, MODEL, {"dt": DT, "mask": 2 + 0 * DATA}, "0 to 1"),
        (DATA, MODEL, {"dt": DT, "outputs": ["nothing"]}, "filters"),
    ],
)
def test_bad_arguments_are_named(data, model, keywords, word):
    with pytest.raises(DemultipleError, match=word):
        demultiple.wiener(data, model, **keywords)


def test_editors_see_the_current_keywords():
    stub = runpy.run_path(ROOT / "docs/stub.py")["stub"]()
    assert (ROOT / "user/demultiple/__init__.pyi").read_text() == stub + "\n"
    (wiener,) = (node for node in ast.parse(stub).body if getattr(node, "name", "") == "wiener")
    kinds = {argument.arg: ast.unparse(argument.annotation) for argument in wiener.args.kwonlyargs}
    assert kinds["wt"] == "float | None" and "'robust'" in kinds["misfit"]
    assert "misfit: " in pydoc.render_doc(demultiple.wiener)


@pytest.mark.parametrize("name", ["wiener", "srme", "srmepred", "radonpred", "multsynth", "subqc"])
def test_functions_take_their_programs_keys(name):
    program = entry_points()["sfwienersub" if name == "wiener" else f"sf{name}"].load()
    of_a_run = {p.name for p in options(running.Running, Hints, *report.OPTIONS)} | {"format", "outtype"}
    keys = {p.name for p in program.params if p.unit != FILE} - of_a_run
    assert keys and keys <= set(inspect.signature(getattr(demultiple, name)).parameters)


@pytest.mark.parametrize(
    "name, options", [("a.sgy", {"form": 1}), ("a.sgy", {"endian": "little"}), ("a.su", {"endian": "little"})]
)
def test_a_survey_goes_back_byte_for_byte(name, options):
    records = np.repeat([7, 8, 9], [10, 12, 9])
    raw = (save_su if name == "a.su" else save_segy)(name, DATA, fldr=records, **options).read_bytes()
    whole = demultiple.read(name)
    assert whole.headers["fldr"].tolist() == whole.headers["FieldRecord"].tolist() == records.tolist()
    assert [len(gather.data) for gather in demultiple.gathers(name)] == [10, 12, 9]
    demultiple.write("whole-" + name, whole.data, whole)
    demultiple.write("parts-" + name, (gather.like(gather.data) for gather in demultiple.gathers(name)))
    assert Path("whole-" + name).read_bytes() == Path("parts-" + name).read_bytes() == raw


def test_headers_can_be_edited_and_selected():
    survey = demultiple.read(save_segy("a.sgy", DATA, tracf=np.arange(31)))
    some = survey.select(survey.headers["tracf"] % 10 == 0)
    some.headers["offset"] = [5, -6, 7, 8]
    demultiple.write("b.sgy", some)
    with segyio.open("b.sgy", ignore_geometry=True) as file:
        assert file.attributes(segyio.su.offset)[:].tolist() == [5, -6, 7, 8] and file.bin[segyio.su.jobid] == 77
        assert np.array_equal(file.trace.raw[:], DATA[::10])
    assert not survey.headers["offset"].any()
    with pytest.raises(DemultipleError, match="whole numbers"):
        some.headers["trid"] = 2**15
    with pytest.warns(demultiple.DemultipleWarning, match="dropped"):
        demultiple.write("c.sgy", DATA[:3], survey)


def test_iterating_holds_one_gather():
    shots = np.tile(towed.line()[0], (4, 1, 1))
    towed.save("d.sgy", shots)
    demultiple.write("copy.sgy", demultiple.gathers("d.sgy"))  # so that imports are not counted
    tracemalloc.start()
    for gather, expected in zip(demultiple.gathers("d.sgy"), shots, strict=True):
        assert np.array_equal(gather.data, expected)
        held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < shots.nbytes / 5
    demultiple.write("d.rsf", demultiple.gathers("d.sgy"))
    assert np.array_equal(demultiple.read("d.rsf").data, shots)


def test_synthetic_data_and_radon_are_the_programs():
    made = demultiple.multsynth(kind="cmp", n1=200, n2=20, noise=0.1, nmodel=2)
    run("sfmultsynth", "kind=cmp", "n1=200", "n2=20", "noise=0.1", "model=a.rsf,b.rsf", "truth=t.rsf", stdout="d.rsf")
    for ours, name in ((made.data, "d.rsf"), (made.models[1], "b.rsf"), (made.truth, "t.rsf")):
        theirs = demultiple.read(name)
        assert np.array_equal(ours.data, theirs.data) and ours.axes == theirs.axes
    predicted = demultiple.radonpred(made.data, qcut=0.04).data
    assert snr(unpack(run("sfradonpred", "qcut=0.04", stdin="d.rsf"), predicted.shape), predicted) > 80
    bare = demultiple.radonpred(made.data.data, dt=DT, qcut=0.04, offsets=made.data.axes[1].coordinates)
    assert predicted.any() and snr(predicted, bare.data) > 80


def test_a_result_plots_itself():
    result = demultiple.wiener(np.array([0 * DATA, DATA]), np.array([MODEL, MODEL]), dt=DT)
    figure = result.plot(2)
    for plot, expected in zip(figure.axes, (DATA, result.primaries[1], result.multiples[1]), strict=True):
        assert snr(expected.T, plot.images[0].get_array()) > 60
    pyplot.close(figure)
    with pytest.raises(DemultipleError, match="gather=3"):
        result.plot(3)


def test_a_line_is_judged_from_python():
    data, truth = towed.line(14)
    result = truth.copy()
    result[8] *= 0.5
    with pytest.warns(demultiple.DemultipleWarning, match="the worst first: shot 109"):
        found = demultiple.subqc(towed.save("d.sgy", data), result, truth=truth, output="r.html")
    assert list(found.doubtful) == [8] == [found.damage.argmax()]
    assert found.figures["snr"] == pytest.approx(snr(truth, result), abs=0.01)
    assert not towed.content("r.html")["missing"]


def test_a_subtraction_writes_its_report():
    data, truth = towed.line(6)
    towed.save("d.sgy", data), towed.save("m.sgy", 3 * (truth - data))
    keys = "input=d.sgy", "model=m.sgy", "output=p.sgy"
    assert "report=" in error_line(run("sfdemultiple", *keys, "report=r.doc")) and not Path("p.sgy").exists()
    done = run("sfdemultiple", *keys, "report=r.html")
    page = towed.content("r.html")
    assert done.returncode == 0 and page["title"] == "d.sgy → p.sgy" and "report=r.html" in page["facts"][0][1]
    demultiple.subqc("d.sgy", "p.sgy", output="again.html")
    assert page["views"] == towed.content("again.html")["views"] and any("6 gathers" in note for note in page["notes"])


def test_srme_is_the_program_and_its_report_the_judges():
    data, quick = marine.coarse(10), {"niter": 2, "spreading": 0, "fmax": 45}
    typed = (f"{key}={value}" for key, value in quick.items())
    done = run("sfsrme", f"input={towed.save('d.sgy', data)}", "output=p.sgy", *typed, "report=r.html")
    found = demultiple.srme("d.sgy", **quick)
    assert done.returncode == 0 and found.multiples.any() and found.outputs["wavelet"].any()
    assert snr(demultiple.read("p.sgy").data, found.primaries) > 80
    demultiple.subqc("d.sgy", "p.sgy", output="again.html")
    page = towed.content("r.html")
    assert page["views"] == towed.content("again.html")["views"] and found.notes[-1] in page["notes"]
    assert f"srme_kept {round(found.findings.kept, 2):g}" in [figure["said"] for figure in page["figures"]]

    geometry = {"near": 100, "dgroup": 50, "dshot": 25, "side": "behind"} | quick
    keys = (f"{key}={value}" for key, value in geometry.items())
    piped = unpack(run("sfsrme", *keys, "method=none", "report=piped.html", stdin=pack(data)), data.shape)
    assert snr(data - piped, demultiple.srmepred(data, dt=DT, **geometry).data) > 60
    demultiple.subqc(data, piped, dt=DT, **{key: geometry[key] for key in geometry.keys() - quick}, output="again.html")
    assert towed.content("piped.html")["views"] == towed.content("again.html")["views"]


def test_a_fixed_spread_is_convolved():
    spikes = np.zeros((4, 4, 40))
    spikes[..., 7] = 1
    primaries = np.roll(spikes, 3, axis=-1)
    assert np.all(demultiple.srmepred(spikes, dt=DT).data.argmin(axis=-1) == 14)
    assert np.all(demultiple.srmepred(spikes, dt=DT, primaries=primaries).data.argmin(axis=-1) == 17)
