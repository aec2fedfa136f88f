import gzip

import numpy as np
import pytest
from scipy import sparse

from crm_core import read_lp, solve

pytestmark = pytest.mark.filterwarnings("error")
INF = np.inf

MPS = """\
NAME          SMALL
ROWS
 N  cost
 L  cap
 G  need
 E  mix
COLUMNS
    x         cost      1.0            cap       1.5
    x         need      1.0
    yyy       cap       2.0            mix       -1.0
RHS
    rhs       cap       12.5           need      1.0
    rhs       mix       -2.0
BOUNDS
 UP bnd       x         4.5
 FR bnd       yyy
ENDATA
"""
LP = """\
\\ A small model
Minimize
 cost: x
Subject To
 cap: 1.5 x + 2 yyy <= 12.5
 need: x >= 1
 mix: - yyy = -2
Bounds
 x <= 4.5
 yyy free
End
"""
TEXTS = {"mps": MPS, "lp": LP}
SPACED = MPS.replace("cap", "c p").replace("yyy", "y y")
both = pytest.mark.parametrize("kind", TEXTS)


@pytest.fixture
def read(tmp_path):
    def read(content, extension):
        path = tmp_path / f"modèle 1.{extension}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_lp(path)

    return read


def assert_small(sets, cap="cap", y="yyy"):
    rows, box = sets
    assert sparse.csr_array(rows.A).toarray().tolist() == [[1.5, 2], [1, 0], [0, -1]]
    assert (list(rows.lower), list(rows.upper)) == ([-INF, 1, -2], [12.5, INF, -2])
    assert (list(box.lower), list(box.upper)) == ([0, -INF], [4.5, INF])
    assert (rows.names, box.names) == ([cap, "need", "mix"], ["x", y])


@both
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "  \n\n"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings_line_ends_and_gzip(read, kind, encoding, line_end, pack):
    text = TEXTS[kind].replace("cap", "blé").replace("yyy", "año").replace("\n", line_end)
    assert_small(read(pack(text.encode(encoding)), kind), "blé", "año")


@both
@pytest.mark.parametrize("spell", [str.upper, str.title, "{}.GZ".format, "{}.txt".format])
def test_any_extension(read, kind, spell):
    assert_small(read(TEXTS[kind], spell(kind)))


@pytest.mark.parametrize("gap", [" ", "\t"])
def test_free_format(read, gap):
    lines = [gap * line.startswith(" ") + gap.join(line.split()) for line in MPS.splitlines()]
    assert_small(read("\n".join(lines).replace("cap", "c" * 40), "mps"), "c" * 40)


def test_fixed_format_allows_spaces_in_names(read):
    assert_small(read(SPACED, "mps"), "c p", "y y")
    assert_small(read(MPS.replace("yyy", "y y"), "mps"), y="y y")


@both
def test_a_guessed_code_page_is_announced(read, kind):
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert_small(read(TEXTS[kind].replace("cap", "blé").encode("cp1252"), kind), "blé")


def test_a_negative_upper_bound_is_fine_with_a_lower_one(read):
    _, box = read(SPACED.replace("4.5", "-4.5\n LO bnd       x         -6.0"), "mps")
    assert (box.lower[0], box.upper[0]) == (-6, -4.5)


def test_the_right_hand_side_needs_no_name(read):
    assert_small(read(MPS.replace("rhs", "   "), "mps"))


@pytest.mark.parametrize(("width", "mix"), [(3, (-2, 1)), (-3, (-5, -2))])
def test_ranges(read, width, mix):
    ranges = "".join(f" r {row} {width}\n" for row in ["cap", "need", "mix"])
    rows, _ = read(MPS.replace("BOUNDS", f"RANGES\n{ranges}BOUNDS"), "mps")
    assert list(zip(rows.lower, rows.upper, strict=True)) == [(9.5, 12.5), (1, 4), mix]


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("mps", "    yyy ", "    M 'MARKER' 'INTORG'\n    yyy "),
        ("mps", "UP bnd", "LO bnd x 2\n SC bnd"),
        ("lp", "End", "General\n x\nEnd"),
        ("lp", "x <= 4.5\n yyy free", "2 <= x <= 4.5\n yyy free\nSemi-continuous\n x"),
    ],
)
def test_integrality_is_dropped_and_a_semicontinuous_variable_may_vanish(read, kind, old, new):
    with pytest.warns(UserWarning, match="integrality is dropped, so 1 "):
        assert_small(read(TEXTS[kind].replace(old, new), kind))


def test_a_binary_variable_stays_between_zero_and_one(read):
    with pytest.warns(UserWarning, match="integrality"):
        _, box = read(LP.replace("End", "Binary\n yyy \\ not x\nEnd"), "lp")
    assert (list(box.lower), list(box.upper)) == ([0, 0], [4.5, 1])


def test_no_rows(read):
    sets = read("Minimize\n x\nSubject To\nBounds\n 2 <= x <= 3\nEnd\n", "lp")
    result = solve(sets)
    assert (sets[0].count, result.status) == (0, "converged")
    assert 2 - 1e-6 <= result.x[0] <= 3


@pytest.mark.parametrize(
    ("kind", "old", "new", "warning"),
    [
        ("mps", "bnd       x", "bnd       z", "such as z, occur in no row"),
        ("lp", "x <= 4.5", "z <= 4.5", "such as z, occur in no row"),
        ("mps", "1.5", "1e-14", "1e-14"),
    ],
)
def test_doubtful_entries_get_a_warning(read, kind, old, new, warning):
    with pytest.warns(UserWarning, match=warning):
        read(TEXTS[kind].replace(old, new), kind)


@pytest.mark.parametrize("text", [MPS, SPACED], ids=["free", "fixed"])
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        *(
            (value, value.replace(".", ","), "line .*,.* is not a number")
            for value in ["1.5", "2.0", "12.5", "4.5"]
        ),
        ("12.5", "many", "'many' is not a number"),
        ("x         need", "x         nope", "as it is written"),
        ("rhs       mix", "rhs       max", "as it is written"),
        ("rhs       mix", "alt       mix", "two alternatives, rhs and alt"),
        ("4.5", "-4.5", "lower bound 0 of variable x exceeds"),
        ("ENDATA", "ENDATA\nROWS", "text after ENDATA"),
        ("ENDATA", "SOS\n S1 SOS s 1\n    x 1\nENDATA", "SOS"),
        ("ENDATA", "QCMATRIX need\n    x x 1\nENDATA", "QCMATRIX"),
        ("ENDATA", "QSECTION need\n    x x 1\nENDATA", "not linear"),
        ("RHS", "    x         mix       3.0\nRHS", "entries of x must follow one another"),
        (
            "x         need      1.0",
            "x         need      1.0            need      3.0",
            "duplicate",
        ),
        (" G  need", " G  need\n G  need", "need is defined twice"),
    ],
)
def test_mps_is_never_misread(read, text, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read(text.replace(old, new), "mps")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1.5", "1,5", "line 5"),
        ("12.5", "12,5", "line 5"),
        ("4.5", "4,5", "line 9"),
        ("Subject To", "Subjet To", "line 4"),
        ("Bounds", "Bonds", "line 9"),
        ("x >= 1", "x + 3 >= 1", "constant on the left-hand side"),
        ("x >= 1", "x >= 1 + yyy", "line 6"),
        ("x >= 1", "x + [ x^2 ] >= 1", "quadratic"),
        ("x >= 1", "yyy = 1 -> x >= 1", "indicator"),
        ("End", "SOS\n s: S1:: x:1 yyy:2\nEnd", "SOS"),
        ("End", "Lazy Constraints\n l: x <= 2\nEnd", "line 11"),
    ],
)
def test_lp_is_never_misread(read, old, new, cause):
    with pytest.raises(ValueError, match=cause):
        read(LP.replace(old, new), "lp")


@both
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_truncated_at_any_point(read, kind, pack):
    whole = pack(TEXTS[kind].rstrip().encode())
    for length in range(2, len(whole)):
        with pytest.raises(ValueError, match="truncated"):
            read(whole[:length], kind)


@pytest.mark.parametrize(
    ("content", "extension", "cause"),
    [
        (b"", "mps", "is empty"),
        (b"\xef\xbb\xbf \r\n", "lp", "is empty"),
        (gzip.compress(b"", mtime=0), "mps.gz", "is empty"),
        (bytes(range(256)), "mps", "not a text file"),
        ("a,b\n1,2\n", "csv", "neither an MPS nor an LP"),
        (LP, "mps", "is no MPS file"),
        ("And that was the end\n", "lp", "not a valid LP"),
        ("ENDATA\n", "mps", "not a valid MPS"),
    ],
    ids=range(8),
)
def test_empty_files_and_garbage(read, content, extension, cause):
    with pytest.raises(ValueError, match=cause):
        read(content, extension)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        read_lp(tmp_path / "absent.mps")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        read_lp(tmp_path)
