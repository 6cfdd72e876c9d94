import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from demultiple import Axis, DemultipleError
from demultiple.files.rsf import header

keys = st.from_regex(r"[a-z][a-z0-9_]{0,5}", fullmatch=True)
bare = st.from_regex(r"[A-Za-z0-9./=+#-]{1,8}", fullmatch=True)
quoted = st.text(st.characters(codec="utf-8", exclude_categories=["Cc"], exclude_characters='"\ufeff'), max_size=12)
blanks = st.sampled_from([" ", "\t", "\n", "\r\n", "  \n\t", " remark ", " # "])


@given(st.lists(st.tuples(keys, bare.map(lambda v: (v, v)) | quoted.map(lambda v: (f'"{v}"', v)), blanks)))
def test_the_last_value_of_each_key_wins(entries):
    parsed = header.parse("".join(f"{key}={typed}{gap}" for key, (typed, _), gap in entries).encode(), "h")
    assert {key: parsed.string(key) for key in parsed.keys} == {key: value for key, (_, value), _ in entries}


@given(st.binary(max_size=80) | st.text('n1=2d"\n .-e', max_size=40).map(str.encode))
def test_any_bytes_give_axes_or_our_error(raw):
    try:
        axes = header.parse(raw, "h").axes()
    except DemultipleError as error:
        assert str(error).startswith("h ")
    else:
        assert all(axis.n > 0 for axis in axes)


@given(
    st.lists(
        st.builds(Axis, st.integers(1, 10**6), st.sampled_from([0.004, -12.5, 1 / 8]), label=quoted),
        min_size=1,
        max_size=9,
    )
)
def test_written_axes_read_back(axes):
    source = header.parse(b'n1=3 n2=6 label2="old" kept=yes', "h")
    parsed = header.parse(header.extend(source, "sftest", axes, "f@"), "h")
    assert parsed.axes()[: len(axes)] == tuple(axes)
    assert all(axis.n == 1 for axis in parsed.axes()[len(axes) :])
    assert parsed.string("kept") == "yes"


def test_text_cannot_add_keys(tmp_path, monkeypatch):
    (tmp_path / 'a" n1=9').mkdir()
    monkeypatch.chdir(tmp_path / 'a" n1=9')
    text = header.extend(header.Header(), "sftest", [Axis(4, label='x" n1=7\nn1=8 "')], "f@")
    assert header.parse(text, "h").axes()[0].n == 4
    assert b" n1=9" not in text and time.strftime("%Y").encode() in text


@pytest.mark.parametrize("text", ["n1=4.9", "n1=-1", "n1=4 d1=0,004", "n1=4 o1=nan", "n1 = 4"])
def test_numbers_that_madagascar_would_misread_are_refused(text):
    with pytest.raises(DemultipleError, match=r"[ndo]1="):
        header.parse(text.encode(), "h").axes()
