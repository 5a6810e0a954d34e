"""Tables of parameter sets, as spreadsheets save them."""

import pytest

from contlib.api.screening import screen
from contlib.errors import InputError
from contlib.model.readers.building import make_model
from contlib.model.readers.tables import read_parameter_table

MODEL = make_model("x' = r - β*x; r = 1; β = 2")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_parameter_table(tmp_path / "t.csv", MODEL)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "name,r,β\nlow,0.5,-2\nhigh,1500,0.001\n",
        "name;r;β\r\nlow;0,5;-2\r\nhigh;1500;1,0E-03\r\n",
        "sep=;\nname;r;β;;\n;;;;\nlow;0.5;−2;;\n\nhigh;1500;0.001;;\n;;;;\n",
        'Values of r, by site\n\n"name","r","β"\n"low","0,5","-2"\n"high","1500","0,001"',
        "name\tr\tβ\rlow\t 0.5 \t-2\rhigh\t1.5×10³\t0.001\r",
        "name;r;β\nlow;0,5;-2\nhigh;1\u00a0500;0,001\n",
        "```csv\nname,r,β\nlow,0.5,-2\nhigh,1500,0.001\n```\n",
        ",r,β\nlow,0.5,-2\n# a remark\nhigh,1500,0.001\n",
        "name  r     β\nlow   0.5   -2\nhigh  1500  0.001\n",
    ],
)
def test_dialects(read, text, encoding):
    found = [(row.label, row.values, row.error) for row in read(text, encoding)]
    assert found == [("low", {"r": 0.5, "β": -2}, ""), ("high", {"r": 1500, "β": 0.001}, "")]


@pytest.mark.parametrize("cell", ["(0.5)", "0·5", "−12⋅25", "1·5×10⁻³", "2×10−3"])
def test_an_ambiguous_cell_is_not_read(read, cell):
    assert "ambiguous" in read(f"r\n{cell}\n")[0].error


def test_one_column_with_decimal_commas(read):
    assert [row.values["r"] for row in read("r\n0,5\n2\n")] == [0.5, 2]


def test_a_bad_row_does_not_stop_the_others(read):
    rows = read("r,x\n1,\n\nabc,1\n0,5,1,5\n7\n#N/A,\n2,3\n")
    assert [row.line for row in rows] == [2, 4, 5, 6, 7, 8]
    assert [row.values for row in rows if not row.error] == [{"r": 1}, {"r": 2, "x": 3}]
    assert "line 4: r: 'abc'" in rows[1].error and "semicolons" in rows[2].error


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("r,x\n", "no rows"),
        ("R\n1\n", "did you mean 'r'"),
        ("r,xx\n1,2\n", "did you mean 'x'"),
        ("r,r\n1,2\n", "two columns"),
        ("r;x\n0,5;1.5\n", "one decimal mark"),
        ('r,x\n"1,500",2\n', "ambiguous"),
        ("r;x\n1.500;2\n", "ambiguous"),
    ],
)
def test_bad_table(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


SITES = "site,r,x\nnorth,1,2\nsouth,0.5,3\neast,0.8,4\n"


@pytest.mark.parametrize(
    "footer", ["Total,2.3,9", "GRAND TOTAL:,2.3,", "Summe,2.3,9\nSD,0.25,1", "Source: field notes,,", "* per day"]
)
def test_a_total_or_footnote_is_no_parameter_set(read, footer):
    rows = read(f"{SITES}{footer}\n")
    assert [row.label for row in rows if not row.error] == ["north", "south", "east"]
    assert all(f"line {row.line}" in row.error and "not a parameter set" in row.error for row in rows[3:])


def test_sets_that_only_look_like_summaries(read):
    assert not any(row.error for row in read(SITES + "total exclusion,0,1\nmean,0.77,3\nwest,2.3,9\nbaseline,,\n"))


def test_a_label_whose_encoding_was_guessed_has_a_warning(tmp_path):
    (tmp_path / "t.csv").write_text("site,r\nBern,1\nZürich,2\n", encoding="cp1252")
    found = screen(MODEL, {"β": (1, 2)}, tmp_path / "t.csv", cycles=False, check=False, jobs=1)
    assert [one.label for one in found.sets] == ["Bern", "Zürich"]
    assert [[warning.kind for warning in one.warnings] for one in found.sets] == [[], ["doubtful_row"]]
