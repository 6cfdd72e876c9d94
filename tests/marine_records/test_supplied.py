"""Sea-floor tables and signatures, as people save or type them."""

import numpy as np
import pytest

import demultiple
from demultiple import Axis, DemultipleError
from demultiple.files.tables import is_table, read_table
from demultiple.marine import supplied

SHOTS = np.arange(101, 106)


def table(text, encoding="utf-8"):
    with open("table.txt", "w", encoding=encoding, newline="") as file:
        file.write(text)
    assert is_table("table.txt")
    return read_table("table.txt", "floor=table.txt")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "101 1200\n105 1500.0\n",
        "# Relevé du fond\r\nshot,depth\r\n105,1500\r\n\r\n101,1200\r\n,\r\n",
        "Line 7, 2019\nFFID;Depth (m);\n101;1200,0;\n103;;\n105;1.500,0;\nPicked twice\n",
        '"Shot","Depth"\n"101","1,200"\n"105","1,500"',
        "twt [ms]\tshot\tx\n1600\t101\t0\n2000\t105\t100\n",
        "shot  time\n101  1,6  # checked\n105  2,0\n",
        "shot depth\n- km\n101 -1.2\n105 -1.5\n",
        "1200\n1275\n1350\n1425\n1500\n",
    ],
)
def test_tables_of_one_sea_floor_give_the_same_depths(text, encoding):
    found = supplied.depths(table(text, encoding), SHOTS, 1500, "floor=table.txt")
    assert found.at(SHOTS) == pytest.approx([1200, 1275, 1350, 1425, 1500])


@pytest.mark.parametrize(
    "text, cause",
    [
        ("", "no rows"),
        ("101 1200\n103 13OO\n105 1500\n", "line 2"),
        ("101;1,200\n105;1,500\n", "decimals or thousands"),
        ("1 1200\n5 1500\n", "the data have 101 to 105"),
        ("101 0\n105 1500\n", "between 0 and"),
        ("c. 101,1200\n103,1300\n105,1500\n", "line 1"),
        ("shot,depth\n101,\n102,\n103,\n104,\n105,\n", "two columns"),
        ("101 5 1200\n105 9 1500\n", "two columns"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(text, cause):
    with pytest.raises(DemultipleError, match=cause):
        supplied.depths(table(text), SHOTS, 1500, "floor=table.txt")


def test_rsf_gives_a_value_for_each_shot_or_at_the_shot_numbers_of_its_axis():
    demultiple.write("floor.rsf", [1.6, 2.0], [Axis(2, 4, 101)])
    with open("floor.rsf", "a") as header:
        header.write("\nunit=s\n")
    assert not is_table("floor.rsf")
    assert supplied.depths(demultiple.read("floor.rsf"), SHOTS, 1500, "floor").at(103) == pytest.approx(1350)


@pytest.mark.parametrize("text, dt", [("0\n1\n-1\n0.5\n", 0.004), ("ms bar\n0 0\n0.5 1\n1 -1\n1.5 0.5\n", 0.0005)])
def test_a_signature_has_its_own_times_or_those_of_the_data(text, dt):
    found = supplied.signature(table(text), 0.004, "signature")
    assert found.dt == pytest.approx(dt) and found.samples.tolist() == [0, 1, -1, 0.5]


@pytest.mark.parametrize(
    "text, cause", [("0,\n2,\n4,\n6,\n", "as times do"), ("0,0\n2,\n4,1\n6,0\n", "row 2 .* empty")]
)
def test_a_signature_that_lacks_amplitudes_is_refused(text, cause):
    with pytest.raises(DemultipleError, match=cause):
        supplied.signature(table(text), 0.004, "signature")
