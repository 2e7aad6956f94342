"""Files that `read_mps` must refuse, and what it says."""

import bz2
import contextlib
import gzip
import io
import lzma
import pickle
import random
import warnings

import numpy as np
import pytest

import scipy_imsl as imsl
from scipy_imsl._mps import source
from tests.mps.samples import FIXED, WORKSHOP, with_sections


def refusal(data):
    with pytest.raises(imsl.MPSError) as caught:
        imsl.read_mps(io.BytesIO(data.encode() if isinstance(data, str) else data))
    return caught.value


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (" z rr 1", 8, "row 'rr' is not declared"),
        (" z r", 8, "value for 'r' is missing"),
        (" z r 1 obj", 8, "value for 'obj' is missing"),
        (" z r 1 obj 2 r 3", 8, "expected a column"),
        (" z r 1,5", 8, "decimal point"),
        (" z r nan", 8, "not a number"),
        (" z r 1e", 8, "not a number"),
        (" z r 1.2.3", 8, "not a number"),
        (" z r 1e999", 8, "must be finite"),
        (" x r 5", 8, "already given on line 6"),
        (" x obj 5", 8, "already given on line 6"),
        (" m 'MARKER' 'INTEND'", 8, "no INTORG"),
        (" S1 m 'MARKER' 'SOSORG'", 8, "not supported"),
        (" z r 1\0", 8, "zero byte"),
        ("RHS\n b r 1\n b r 2", 10, "two different values"),
        ("RHS\n b q 1", 9, "row 'q'"),
        ("RHS\n q 1", 9, "row 'q'"),
        ("RHS\nRHS q 1", 9, "row 'q'"),
        ("RHS\nRHS", 9, "second RHS"),
        ("RHS\n b obj inf", 10, "must be finite"),
        ("BOUNDS\n XX b x 1", 9, "no bound type"),
        ("BOUNDS\n UP b z 1,5", 9, "expected a type"),
        ("BOUNDS\n UP b z", 9, "expected a type"),
        ("LAZYCONS\n L s", 8, "between ROWS and COLUMNS"),
        ("BOUNDS\n UP b x", 9, "missing"),
        ("QUADOBJ\n z x 1", 9, "column 'z'"),
        ("QUADOBJ\n x y 1\n x y 1", 10, "already given"),
        ("QSECTION r\n x x 1", 8, "quadratic constraints"),
        ("QCMATRIX r\n x x 1", 8, "quadratic constraints"),
        ("SOS\n S1 SOS s 1", 8, "special ordered sets"),
        ("INDICATORS\n IF r x 1", 8, "indicator"),
        ("BONDS\n UP b x 1", 8, "'BONDS' is neither"),
        ("OBJSENSE\n UP", 9, "MAX or MIN"),
        ("OBJNAME r", 8, "not an N row"),
        ("ENDATA\nQUADOBJ\n x x 1", 9, "after ENDATA"),
    ],
)
def test_the_line_and_the_cause_are_named(text, line, cause):
    error = refusal(with_sections(text))
    assert error.line == line and cause in str(error)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "empty"),
        ("name,value\nx,1\n", "Is this an MPS file"),
        ("Maximize\n obj: x + y\n", "LP format"),
        ("\\* written by PuLP *\\\nMinimize\n", "LP format"),
        ("/* Objective function */\nmin: x;\n", "LP format"),
        ("max: 2 x;\n", "writeModel"),
        ("NAME\nCOLUMNS\n", "after ROWS"),
        ("ROWS\n N a\nCOLUMNS\nENDATA", "no columns"),
        ("ROWS\n N a\n L a\n", "declared twice"),
        ("ROWS\n X a\n", "no row type"),
        ("ROWS\n N *a\nCOLUMNS\n x *a 1 *b 2\n", "row '*b'"),
        (b"PK\x03\x04" + bytes(40), "zip"),
        (WORKSHOP.encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_files_that_are_no_problem_at_all(data, cause):
    assert cause in str(refusal(data))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_every_truncation_is_noticed(pack):
    data = pack(WORKSHOP.rstrip().encode())
    for size in range(len(data)):
        assert refusal(data[:size]).line >= 1


def test_the_error_names_the_file_and_pickles(tmp_path):
    path = tmp_path / "cut.mps"
    path.write_bytes(WORKSHOP.removesuffix("ENDATA\n").replace("\n", "\r\n").encode())
    with pytest.raises(ValueError, match=r"cut\.mps, line 15: .*truncated") as caught:
        imsl.read_mps(path)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.filename, copy.line, str(copy)) == (str(path), 15, str(caught.value))


def test_an_endless_line_is_refused():
    class Endless:
        def read(self, size):
            return b"x" * size

    with pytest.raises(imsl.MPSError, match="line 1: the line is longer"):
        imsl.read_mps(Endless())
    assert refusal("NAME\n*" + "x" * source.MAX_LINE + "\n").line == 2


def test_size_limits(monkeypatch):
    padded = ("\n" * 10**6 + WORKSHOP).encode()
    monkeypatch.setattr(source, "RATIO_FROM", 10**5)
    assert "expands" in str(refusal(gzip.compress(padded)))
    monkeypatch.setattr(source, "MAX_SIZE", 10**5)
    assert "larger than the limit" in str(refusal(padded))


WORDS = [
    *(FIXED + WORKSHOP).encode().split(),
    b"1e400",
    b"-inf",
    b"1e30",
    b"$",
    b"*",
    b"\xff",
    b"OBJNAME",
    b"SC",
]


def mutate(rng, data):
    for _ in range(rng.randint(1, 3)):
        lines, at = data.split(b"\n"), rng.randrange(len(data) + 1)
        i, j, kind = rng.randrange(len(lines)), rng.randrange(len(lines)), rng.randrange(6)
        if kind == 0:
            data = data[:at] + rng.randbytes(1) + data[at + 1 :]
        elif kind == 1:
            data = data[:at] + data[at + rng.randint(1, 12) :]
        elif kind == 2:
            data = data[:at] + rng.choice([b" ", b"\t", b"\n", rng.choice(WORDS)]) + data[at:]
        elif kind == 3:
            data = data.replace(rng.choice(WORDS), rng.choice(WORDS), rng.choice([1, -1]))
        else:
            lines.insert(i, lines[j] if kind == 4 else lines.pop(j))
            data = b"\n".join(lines)
    return data


def check_mutation(seed):
    rng = random.Random(seed)
    data = rng.choice([FIXED, WORKSHOP]).encode(rng.choice(["utf-8"] * 9 + ["utf-16"]))
    data = mutate(rng, gzip.compress(data, mtime=0) if seed % 20 == 0 else data)
    with contextlib.suppress(imsl.MPSError), warnings.catch_warnings(action="ignore"):
        p = imsl.read_mps(io.BytesIO(data))
        assert p.A.shape == (len(p.row_names), len(p.column_names)) and np.isfinite(p.A.data).all()
        assert not np.isnan(np.r_[p.c, p.lower_range, p.upper_range, p.lower_bound, p.upper_bound]).any()


def test_mutations_give_a_problem_or_an_mps_error():
    for seed in range(2000):
        check_mutation(seed)
