"""SEG-Y and SU whose headers are wrong, empty or unusual."""

import gzip
import os
import warnings

import numpy as np
import pytest
import segyio
from surveys import DATA, MODEL, NT, call, changed, expected, packed, put, result, segy, subtract, with_samples

import demultiple
from demultiple import Axis, DemultipleError, DemultipleWarning
from demultiple.files.segy.sample_formats import to_ibm
from support import load_traces, save, shell, snr

SAMPLES = DATA["samples"].astype("f4")
WHOLE = np.rint(SAMPLES * 30)
REV2 = {3501: ("B", 2)}
END = "((SEG: EndText))".ljust(3200)
NOTES = "((Survey: notes))".ljust(3200)


def stored(form, samples=SAMPLES, order=">", **fields):
    return with_samples(DATA, samples, order, form, **fields)


IBM = stored("u4", to_ibm(WHOLE))
FIXED = stored("u4", 0x46000000 | np.abs(WHOLE).astype("u4") | (WHOLE < 0).astype("u4") << 31)
INT24 = stored("u1", WHOLE.astype(">i4").view("u1").reshape(-1, NT, 4)[..., 1:].reshape(len(DATA), -1), ns=NT)
LONG = np.tile(SAMPLES[:3], 547)
NULLS = np.where(np.arange(len(DATA))[:, None] < 20, np.float32(1e38), SAMPLES)
BLANK = with_samples(np.zeros_like(DATA), SAMPLES, ns=0)

# name: the file, its samples, and what must be said of it
LAYOUTS = {
    "ieee as ibm": (segy(DATA, {3225: 1}), SAMPLES, "sampleformat=ieee"),
    "ibm as ieee": (segy(IBM), WHOLE, "sampleformat=ibm"),
    "integers as ibm": (segy(stored("i4", WHOLE), {3225: 1}), WHOLE, "sampleformat=int32"),
    "ieee as integers": (segy(DATA, {3225: 2}), SAMPLES, "sampleformat=ieee"),
    "shorts as ibm": (segy(stored("i2", WHOLE), {3225: 1}), WHOLE, "sampleformat=int16"),
    "shorts as ibm, one length": (segy(stored("i2", WHOLE, ns=0), {3225: 1}), WHOLE, "sampleformat=int16"),
    "no code, ieee": (segy(DATA, {3225: 0}), SAMPLES, "sampleformat=ieee"),
    "no code, ibm": (segy(IBM, {3225: 0}), WHOLE, "sampleformat=ibm"),
    "no code, little": (segy(stored("f4", order="<"), {3225: 0}, order="<"), SAMPLES, "sampleformat=ieee"),
    "code in the other byte order": (segy(DATA, {3225: 0x0500}), SAMPLES, "sampleformat=ieee"),
    "ieee with null values": (segy(stored("f4", NULLS)), NULLS, None),
    "odd code, integers": (segy(stored("i4", WHOLE), {3225: 99}), WHOLE, "sampleformat=int32"),
    "unnormalised ibm": (segy(FIXED, {3225: 1}), WHOLE, None),
    "three bytes": (segy(INT24, {3225: 7, 3221: NT}), WHOLE, None),
    "no length in traces": (segy(changed(DATA, ns=0)), SAMPLES, None),
    "stale length in traces": (segy(changed(DATA, ns=2 * NT)), SAMPLES, None),
    "stale length in the file header": (segy(DATA, {3221: 750}), SAMPLES, "tracelength=128"),
    "stale length that divides the file": (segy(DATA, {3221: 2 * NT + 60}), SAMPLES, "tracelength=128"),
    "stale length that spans traces": (segy(changed(DATA, ns=0), {3221: 2 * NT + 60}), SAMPLES, "tracelength=128"),
    "stale length in both": (segy(changed(DATA, ns=2 * NT), {3221: 2 * NT}), SAMPLES, "tracelength=128"),
    "no length at all": (segy(changed(DATA, ns=0), {3221: 0}), SAMPLES, "tracelength=128"),
    "blank trace headers": (segy(BLANK, {3217: 4000}), SAMPLES, None),
    "junk in free bytes": (segy(DATA, dict.fromkeys(range(3261, 3600, 2), 0x4040)), SAMPLES, "textblocks=0"),
    "counted text": (segy(DATA, {3505: 2}, 2 * NOTES.encode("cp037")), SAMPLES, None),
    "counted empty text": (segy(DATA, {3505: 1}, bytes(3200)), SAMPLES, None),
    "open-ended text": (segy(DATA, {3505: 0xFFFF}, (40 * NOTES + END).encode()), SAMPLES, None),
    "foreign text": (segy(DATA, {3505: 0xFFFF}, ("я" * 1600 + END).encode()), SAMPLES, None),
    "uncounted text": (segy(DATA, {}, 3 * NOTES.encode("cp037")), SAMPLES, "textblocks=3"),
    "text that is not there": (segy(DATA, {3505: 2}), SAMPLES, "textblocks=0"),
    "extra headers": (segy(stored("f4", extra=2), REV2 | {3507: ("I", 2)}), SAMPLES, None),
    "extra headers of 2.1": (segy(stored("f4", extra=1), REV2 | {3507: 1, 3509: 9}), SAMPLES, None),
    "closing text": (segy(DATA, REV2 | {3529: ("i", 2)}) + (NOTES + END).encode(), SAMPLES, None),
    "long traces": (segy(with_samples(DATA[:3], LONG[:, :40_000])), LONG[:, :40_000], None),
    "longer traces": (segy(with_samples(DATA[:3], LONG), REV2 | {3269: ("I", LONG.shape[1])}), LONG, None),
    "wrapped length": (segy(with_samples(DATA[:3], LONG)), LONG, "tracelength=70016"),
    "padded with zeros": (segy(DATA).ljust(2**16, b"\0"), SAMPLES, "padding"),
    "padded with blanks": (segy(DATA) + b"\x40" * 5000, SAMPLES, "padding"),
    "padded su": (packed(DATA) + bytes(100), SAMPLES, "padding"),
    "gzipped": (gzip.compress(segy(DATA)), SAMPLES, None),
    "gzipped su": (gzip.compress(packed(DATA)), SAMPLES, None),
    "su that begins like gzip": (packed(stored("f4", order="<", tracl=559_903)), SAMPLES, None),
    "one trace": (segy(DATA[:1]), SAMPLES[:1], None),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_bytes_decide(name):
    content, samples, assumed = LAYOUTS[name]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = demultiple.read(put("d.dat", content))
    assert np.array_equal(found.data.reshape(samples.shape), samples) and found.axes[0].d == 0.004
    assert [assumed in str(warning.message) for warning in said] == [True] * bool(assumed)


@pytest.mark.parametrize("name", [name for name in LAYOUTS if "blank trace" not in name])
@pytest.mark.parametrize("lost", [1, 300])
def test_a_file_that_is_cut_short_is_refused(name, lost):
    content = LAYOUTS[name][0]
    content = content[: 3600 + 20 * DATA.itemsize] if name.startswith(("padded", "closing")) else content
    with pytest.raises(DemultipleError, match="truncated"):
        demultiple.read(put("d.sgy", content[:-lost]))


@pytest.mark.parametrize(
    "content, cause",
    [
        (segy(DATA)[: -DATA.itemsize + 2], "truncated"),
        (segy(DATA[:40], REV2 | {3513: ("Q", 48)}), "counts 48"),
        (segy(DATA) + bytes(2**21 + 1), "truncated"),
        (segy(DATA[:30]) + packed(with_samples(DATA[:9], np.tile(SAMPLES[:9], 3)[:, :316])), "length"),
        (segy(DATA, {3225: 4}), "gain"),
    ],
    ids=["two zeros of a header", "fewer than counted", "a failed copy", "two lengths", "fixed point"],
)
def test_what_cannot_be_read_is_named(content, cause):
    with pytest.raises(DemultipleError, match=cause):
        demultiple.read(put("d.sgy", content))


def test_an_ibm_float_is_its_fraction_times_its_power():
    words = np.array([[0x42010000, 0x40000000, 0x46000A14, 0xC276A000]])
    found = demultiple.read(put("d.sgy", segy(with_samples(DATA[:1], words, form="u4"), {3225: 1})))
    assert found.data.ravel().tolist() == [1, 0, 2580, -118.625]


@pytest.mark.parametrize("binary, text", [({3225: 1}, b""), ({3221: 750, 3225: 0}, b""), ({}, NOTES.encode())])
def test_the_output_states_what_was_assumed(binary, text):
    assert "assuming" in subtract(segy(DATA, binary, text), MODEL)
    assert np.array_equal(load_traces("p.sgy"), expected())


def test_keys_overrule_the_bytes_for_the_data_and_for_the_others():
    blank = segy(BLANK, {3217: 4000, 3221: 0, 3225: 0}, b"\1" * 3200)
    with pytest.raises(DemultipleError):
        subtract(blank, MODEL)
    ibm = segy(with_samples(MODEL, to_ibm(MODEL["samples"]), form="u4"), {3225: 0})
    assert "assuming" not in subtract(blank, ibm, "tracelength=128", "sampleformat=ieee,ibm", "textblocks=1")
    assert snr(expected(gathers=1), result(start=6800)["samples"]) > 90


def test_extra_headers_and_closing_text_are_carried_on():
    content = bytearray(segy(stored("f4", extra=1), REV2 | {3507: ("I", 1)}) + END.encode())
    content[3600 + 300 : 3600 + 304] = b"mine"
    subtract(bytes(content), MODEL)
    found = open("p.sgy", "rb").read()  # noqa: SIM115
    assert found[:4080] == content[:4080] and found[-3200:] == END.encode() and len(found) == len(content)
    assert np.array_equal(result(extra=1)["samples"][:48], expected())


def test_pipes_and_gzip_carry_su_and_segy():
    put("d.su", packed(stored("f4", order="<"))), put("m.sgy", MODEL), put("d.sgy", DATA)
    done = shell(
        "cat d.su | sfwienersub model=<(gzip < m.sgy) mult=x.sgy.gz | cat > piped.su && "
        "gzip < d.sgy | sfwienersub model=m.sgy | cat > piped.sgy"
    )
    assert done.returncode == 0, done.stderr
    assert np.array_equal(load_traces("piped.su", "little"), expected())
    assert np.array_equal(load_traces("piped.sgy"), expected())
    removed = load_traces(put("x.sgy", gzip.decompress(open("x.sgy.gz", "rb").read())))  # noqa: SIM115
    assert snr(SAMPLES, expected() + removed) > 120


def test_standard_output_follows_its_name_or_outtype_and_shows_a_failure(capfdbinary):
    put("d.sgy", DATA), put("m.sgy", MODEL)
    call("sfwienersub", "input=d.sgy", "model=m.sgy")
    assert b"data_format=" in capfdbinary.readouterr().out
    call("sfwienersub", "input=d.sgy", "model=m.sgy", "outtype=su")
    assert np.array_equal(load_traces(put("p.su", capfdbinary.readouterr().out)), expected())
    many = np.tile(DATA, 3)
    many["samples"][-1, 5] = np.nan
    with pytest.raises(DemultipleError, match="NaN"):
        call("sfwienersub", f"input={put('d.sgy', many)}", f"model={put('m.sgy', np.tile(MODEL, 3))}", "outtype=su")
    assert len(capfdbinary.readouterr().out) % DATA.itemsize == DATA.itemsize - 4


def test_an_inflated_file_of_nothing_is_refused_early():
    with pytest.raises(DemultipleError, match="not RSF, SEG-Y or SU"):
        demultiple.read(put("d.gz", 2000 * gzip.compress(bytes(2**24), 9)))


def test_exact_intervals_are_read_and_a_typed_one_is_written():
    fine = segy(changed(DATA, dt=62), REV2 | {3273: ("d", 62.5)})
    assert demultiple.read(put("d.sgy", fine)).axes[0].d == 62.5e-6
    untimed = changed(DATA, dt=0), changed(MODEL, dt=0)
    subtract(*untimed, "dt=0.002")
    with segyio.open("p.sgy", ignore_geometry=True) as file:
        assert file.bin[3217] == file.header[47][117] == 2000
    with pytest.raises(DemultipleError, match=r"cannot hold n1=128 d1=0\.08"):
        subtract(*untimed, "dt=0.08", "output=p.su")
    assert "revision 2" in subtract(*untimed, "dt=0.08") and demultiple.read("p.sgy").axes[0].d == 0.08


@pytest.mark.parametrize(
    "across, offsets, system, warning",
    [
        (Axis(3, 0.025, 0.1, "Offset", "Km"), [100, 125, 150], 1, None),
        (Axis(3, 0.025, 0.1, "Offset"), [100, 125, 150], 1, "kilometres"),
        (Axis(3, 12.5, 50, "Half-offset", "m"), [100, 125, 150], 1, None),
        (Axis(3, 25, 100, "offset", "ft"), [100, 125, 150], 2, None),
        (Axis(3, 12.4, 100, "Offset", "m"), [100, 112, 125], 1, "rounded"),
    ],
)
def test_rsf_axes_keep_their_meaning_in_segy(across, offsets, system, warning):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        demultiple.write("x.sgy", SAMPLES[:3], [Axis(NT, 0.04, 5.4, "Time", "ms"), across])
    assert [warning in str(each.message) for each in said] == [True] * bool(warning)
    with segyio.open("x.sgy", ignore_geometry=True) as file:
        assert file.attributes(37)[:].tolist() == offsets and np.allclose(file.samples[:2], [5.4, 5.44])
        assert (file.bin[3255], file.bin[3213], file.header[2][29]) == (system, 3, 1)


@pytest.mark.parametrize("name", ["x.sgy", "x.su"])
def test_fractions_of_a_microsecond_survive_with_a_warning(name):
    with pytest.warns(DemultipleWarning):
        demultiple.write(name, SAMPLES, [Axis(NT, 62.5e-6, 0.0004)])
    time = demultiple.read(name).axes[0]
    assert (time.d, time.o) == pytest.approx((62.5e-6, 0.0004), rel=1e-9)


def test_the_last_sixty_bytes_do_not_cross_between_segy_and_su():
    save("m.rsf", MODEL["samples"], extra="o1=0.1")
    put("d.sgy", changed(DATA, cdpx=45_000_000, iline=1200, delrt=1000, sctrh=-10))
    call("sfwienersub", "input=d.sgy", "model=m.rsf", "output=p.su")
    put("d.su", packed(changed(DATA, cdpx=np.float32(0.004).view("i4"), iline=np.float32(25).view("i4"), delrt=100)))
    call("sfwienersub", "input=d.su", "model=m.rsf", "output=p.sgy")
    for found in result("p.su", 0), result("p.sgy"):
        assert not found.view("u1").reshape(48, -1)[:, 180:240].any() and set(found["delrt"]) == {100}
        assert np.array_equal(found["gx"], DATA["gx"])
    assert sorted(os.listdir()) == ["d.sgy", "d.su", "m.rsf", "p.sgy", "p.su"]
