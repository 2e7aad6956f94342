"""The build's check of SciPy's BLAS."""

import runpy
from pathlib import Path

import pytest

SETUP = Path(__file__).parents[1] / "setup.py"


@pytest.mark.skipif(not SETUP.exists(), reason="a wheel has no build script")
def test_only_64_bit_blas_integers_are_refused(tmp_path):
    pytest.importorskip("Cython")
    pytest.importorskip("setuptools")
    require, declarations = runpy.run_path(str(SETUP))["require_32_bit_blas"], tmp_path / "cython_blas.pxd"
    for text in ("ctypedef double d\n", "ctypedef double d\nctypedef int blas_int\n"):
        declarations.write_text(text)
        require(declarations)
    declarations.write_text("from libc.stdint cimport int64_t\nctypedef int64_t blas_int\n")
    with pytest.raises(SystemExit, match="64-bit BLAS integers"):
        require(declarations)
