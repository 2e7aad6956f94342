"""What `read_mps` makes of valid files."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import OptimizeWarning

import scipy_imsl as imsl
from tests.mps.samples import FIXED, WORKSHOP, with_sections

INF = np.inf


def read(text, **options):
    return imsl.read_mps(io.BytesIO(text) if isinstance(text, bytes) else io.StringIO(text), **options)


def numbers(p):
    arrays = p.c, p.A.toarray(), p.lower_range, p.upper_range, p.lower_bound, p.upper_bound, p.integrality
    return [a.tolist() for a in arrays], p.offset, p.maximize, None if p.Q is None else p.Q.toarray().tolist()


def test_fixed_format():
    p = read(FIXED)
    assert numbers(p) == (
        [
            [1.5, 0, -0.25],
            [[2, 0, 0], [-1, 0, 0], [0, 10, 0], [0, 0, 0.3]],
            [2, 2, 6, 0],
            [4, 5, 10, 1],
            [0, 0, -INF],
            [8, 9, INF],
            [0, 1, 0],
        ],
        -7,
        False,
        [[2, 0, 1], [0, 0, 0], [1, 0, 4]],
    )
    assert (p.row_names, p.column_names) == (["ROW 1", "ROW 2", "ROW 3", "ROW 4"], ["X 1", "X 2", "X 3"])
    assert (p.name, p.name_objective, p.name_rhs, p.name_ranges, p.name_bounds) == (
        "ALL OF IT", "COST", "", "RNG 1", "BND",
    )  # fmt: skip
    assert (p.nrows, p.ncolumns, p.nonzeros, p.nhessian, p.ninteger, p.nbinary) == (4, 3, 4, 4, 1, 0)
    assert numbers(pickle.loads(pickle.dumps(p))) == numbers(p)


def test_cards_with_sequence_numbers():
    lines = [f"{line:72}{k:08}" for k, line in enumerate(FIXED.splitlines())]
    assert numbers(read("\n".join(lines))) == numbers(read(FIXED))


SAVED = {
    "gzip": lambda t: gzip.compress(t.encode()),
    "bzip2": lambda t: bz2.compress(t.encode()),
    "xz": lambda t: lzma.compress(t.encode()),
    "bom": lambda t: t.encode("utf-8-sig"),
    "bom in text": lambda t: "\ufeff" + t,
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 big": lambda t: codecs.BOM_UTF16_BE + t.encode("utf-16-be"),
    "utf-16 unmarked": lambda t: t.encode("utf-16-le"),
    "utf-32": lambda t: t.encode("utf-32"),
    "gzip of utf-16": lambda t: gzip.compress(t.encode("utf-16")),
    "cp1252": lambda t: t.encode("cp1252"),
    "accents decomposed once": lambda t: t.replace("é", "e\u0301", 1).replace("É", "E\u0301", 1),
    "crlf": lambda t: t.replace("\n", "\r\n").encode(),
    "cr": lambda t: t.replace("\n", "\r").encode(),
    "blank lines": lambda t: t.replace("\n", " \n\t\n\n"),
    "no-break spaces": lambda t: t.replace(" ", "\xa0"),
    "no last line end": lambda t: t.rstrip(),
    "dos end": lambda t: t + "\x1a",
    "text after the end": lambda t: t + "Written by hand\n",
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("text", [WORKSHOP.replace("chairs", "chaisé€"), FIXED.replace("X 1", "É 1")])
def test_files_as_people_save_them(text, form):
    saved, plain = read(SAVED[form](text)), read(text)
    assert numbers(saved) == numbers(plain) and saved.column_names == plain.column_names
    assert not plain.column_names[0].isascii()


@pytest.mark.parametrize(
    "change",
    [
        str.lower,
        lambda t: t.replace("  ", "\t"),
        lambda t: t.replace("\n", "\n  "),
        lambda t: "\n".join(line.strip() for line in t.replace("stock", "RHS").splitlines()),
        lambda t: t.replace("stock", ""),
        lambda t: t.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        lambda t: t.replace("2\n", "2 $ a remark\n   * another\n"),
        lambda t: t.replace("wood", "*w*").replace("chairs", "c" * 300),
        lambda t: t.replace("-100", "\u22121.0d+2"),
        lambda t: t.replace("    chairs  hours   2\n", "").replace("RHS", "    chairs hours 2\nRHS"),
        lambda t: t.replace("ROWS", "OBJNAME\n profit\nROWS\n N other"),
    ],
)
def test_files_as_people_type_them(change):
    assert numbers(read(change(WORKSHOP))) == numbers(read(WORKSHOP))


def test_a_free_line_that_happens_to_fit_the_fixed_columns():
    p = read(with_sections("", columns="    x r 1     obj       2\n"))
    assert (p.column_names, p.c.tolist(), p.nonzeros) == (["x"], [2], 1)


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ("LO b x -2", (-2, INF, 0)),
        ("UP x 3", (0, 3, 0)),
        ("FX b x 4", (4, 4, 0)),
        ("FR x", (-INF, INF, 0)),
        ("UP b x 3; MI b x", (-INF, 3, 0)),
        ("UP b x 3; PL b x 0", (0, INF, 0)),
        ("BV b x", (0, 1, 1)),
        ("BV x 1", (0, 1, 1)),
        ("LI b x 2", (2, INF, 1)),
        ("UI b x -2", (-INF, -2, 1)),
        ("UP b x -2", (-INF, -2, 0)),
        ("UP b x -2; LO b x -5", (-5, -2, 0)),
        ("LO b x 0; UP b x -2", (0, -2, 0)),
        ("LO b x 1; SC b x 5", (1, 5, 2)),
        ("LI b x 1; SC b x 5", (1, 5, 3)),
        ("SC b x", (0, INF, 2)),
        ("LO b x -1e30; UP b x +Infinity", (-INF, INF, 0)),
        ("LO b x -1e20; UP b x 10E20", (-INF, INF, 0)),
        ("UP b x 9.9e19", (0, 9.9e19, 0)),
    ],
)
def test_bounds(records, expected):
    p = read(with_sections("BOUNDS\n " + records.replace(";", "\n")))
    assert (p.lower_bound[0], p.upper_bound[0], p.integrality[0]) == expected
    assert p.nbinary == records.startswith("BV")


@pytest.mark.parametrize("header", ["QUADRATIC", "HESSIAN", "QUADS", "QUADOBJ", "QSECTION obj", "QMATRIX"])
def test_quadratic_sections(header):
    for entries in (" x y 3", " y x 3", " x y 3\n y x 3"):
        is_doubled = "\n" in entries and header.startswith(("QUADOBJ", "QSECTION"))
        with pytest.warns(OptimizeWarning, match="both orders") if is_doubled else contextlib.nullcontext():
            p = read(with_sections(f"{header}\n x x 2\n{entries}"))
        assert p.Q.toarray().tolist() == [[2, 3], [3, 0]]
        assert bool(p._notes) == (header == "QMATRIX" and "\n" not in entries)
    with pytest.warns(OptimizeWarning, match="not symmetric"):
        assert read(with_sections(f"{header}\n x y 2\n y x 0")).Q.toarray().tolist() == [[0, 1], [1, 0]]
    assert read(with_sections(header)).Q is None


def test_named_sets():
    text = with_sections("RHS\n a r 1\n A r 2\nRANGES\n a r 10\n b r 20\nBOUNDS\n UP a x 5\n UP b y 6")
    first, second = read(text), read(text, name_rhs="A", name_ranges="b", name_bounds="b")
    assert numbers(first)[0][2:6] == [[1], [11], [0, 0], [5, INF]] and first.name_rhs == "a"
    assert numbers(second)[0][2:6] == [[2], [22], [0, 0], [INF, 6]] and second.name_bounds == "b"
    with pytest.raises(imsl.MPSError, match="no RHS set named 'c'; the file has 'a', 'A'"):
        read(text, name_rhs="c")


@pytest.mark.parametrize("comment", ["*SENSE:Maximize", "* objective sense: max", "* MAXIMIZE"])
def test_a_comment_does_not_set_the_sense_silently(comment):
    text = f"{comment}\n" + with_sections("")
    with pytest.warns(OptimizeWarning, match="OBJSENSE.*--maximize"):
        assert not read(text).maximize
    assert read(text, maximize=True).maximize and not read(text, maximize=False).maximize


def test_a_comment_on_a_negated_objective_is_no_sense():
    assert not read("*<meta origsense='MAX'>\n" + with_sections("")).maximize


@pytest.mark.parametrize(
    ("bounds", "options", "upper"),
    [
        ("", {}, [1, 1, INF]),
        ("", {"binary_markers": False}, [INF, INF, INF]),
        ("BOUNDS\n LO b x 0", {}, [INF, 1, INF]),
        ("BOUNDS\n PL b x\n UP b y 7", {}, [INF, 7, INF]),
    ],
)
def test_marked_columns_without_bounds_are_binary(bounds, options, upper, caplog):
    columns = " m 'MARKER' 'INTORG'\n x r 1\n y r 1\n m 'MARKER' 'INTEND'\n z r 1\n"
    with caplog.at_level("INFO", "scipy_imsl"):
        assert read(with_sections(bounds, columns), **options).upper_bound.tolist() == upper
    assert ("are binary" in caplog.text) == (1 in upper)


def test_huge_right_hand_sides_and_ranges_are_infinite():
    p = read(with_sections("RHS\n b r -1e20 s 1\nRANGES\n b s 1e21", rows=" N obj\n G r\n G s\n"))
    assert (p.lower_range.tolist(), p.upper_range.tolist()) == ([-INF, 1], [INF, INF])


@pytest.mark.parametrize(
    ("records", "name", "expected"),
    [
        ("UP b z 5", "z", (0, 5, 0)),
        ("UP z 5", "z", (0, 5, 0)),
        ("FR b z", "z", (-INF, INF, 0)),
        ("BV z 1", "z", (0, 1, 1)),
        ("UP b x 1; BV b 7", "7", (0, 1, 1)),
        ("LO b z 2; UP b z 3", "z", (2, 3, 0)),
        ("UP BND       Z 9                8.0", "Z 9", (0, 8, 0)),
    ],
)
def test_a_column_may_appear_only_in_bounds(records, name, expected):
    p = read(with_sections("BOUNDS\n " + records.replace(";", "\n")))
    assert p.column_names == ["x", "y", name] and p.A.shape == (1, 3) and repr(name) in p._notes[0]
    assert (p.lower_bound[2], p.upper_bound[2], p.integrality[2]) == expected


def test_a_bound_on_a_name_in_the_wrong_case_gets_a_warning():
    with pytest.warns(OptimizeWarning, match="only in case.*'X'"):
        read(with_sections("BOUNDS\n UP b X 5"))


@pytest.mark.parametrize("headers", [("LAZYCONS", "USERCUTS"), ("LAZYCONS 1", "LAZYCONS 3")])
def test_lazy_rows_and_cuts_are_rows(headers):
    text = WORKSHOP.replace(" L  wood", f"{headers[0]}\n L wood\n{headers[1]}")
    assert numbers(read(text)) == numbers(read(WORKSHOP))


def test_an_encoding_can_be_named():
    data = WORKSHOP.replace("chairs", "стулья").encode("cp1251")
    assert read(gzip.compress(data), encoding="cp1251").column_names[0] == "стулья"
    with pytest.raises(imsl.MPSError, match="not valid utf-8"):
        read(data, encoding="utf-8")
    for name in ("cp0", "hex", 8):
        with pytest.raises(ValueError, match="encoding must be"):
            read(data, encoding=name)
    with pytest.raises(ValueError, match="text mode"):
        read(WORKSHOP, encoding="cp1251")


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "no extension"
    path.write_text(WORKSHOP)
    assert imsl.read_mps(path).filename == imsl.read_mps(bytes(path)).filename == str(path)
    for mode in ("r", "rb"):
        with open(path, mode) as file:
            assert imsl.read_mps(file).filename == str(path) and not file.closed
    with pytest.raises(FileNotFoundError):
        imsl.read_mps(tmp_path / "absent")
    with pytest.raises(TypeError, match="path or an open file"):
        imsl.read_mps(3)


@pytest.mark.parametrize("form", ["crlf", "utf-16", "gzip"])
def test_a_stream_that_gives_a_byte_at_a_time(form):
    class Drip:
        source = io.BytesIO(SAVED[form](FIXED))

        def read(self, size):
            return self.source.read(min(size, 1))

    assert numbers(imsl.read_mps(Drip())) == numbers(read(FIXED))


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.lists(st.floats(-1e300, 1e300), min_size=1), st.sampled_from(["", ".3e", ".14E", ".6f", "+.20g"]))
def test_numbers_are_rounded_correctly(values, style):
    texts = [format(value, style) for value in values]
    columns = "".join(f" x{j} obj {text.replace('E', 'D')}\n" for j, text in enumerate(texts))
    assert read(with_sections("", columns)).c.tolist() == [float(text) for text in texts]
