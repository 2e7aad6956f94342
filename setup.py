"""The Cython build. Everything else is in pyproject.toml.

SCIPY_IMSL_CHECKED=1 builds with the assertions, Cython's index checks and AddressSanitizer, which also covers
the loops that index raw pointers.
"""

import gc
import hashlib
import os
import re
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import scipy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("scipy_imsl")
CHECKED = os.environ.get("SCIPY_IMSL_CHECKED") == "1"
JOBS = min(os.cpu_count() or 1, 8)
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
    # Nothing compiled is public, so none of it needs pickling or introspection.
    "auto_pickle": False,
    "binding": False,
    "emit_code_comments": CHECKED,
}
MACROS = [("NPY_NO_DEPRECATED_API", "NPY_1_23_API_VERSION")]
if not CHECKED:
    MACROS.append(("CYTHON_WITHOUT_ASSERTIONS", "1"))
if sys.platform == "win32":
    COMPILE_FLAGS, LINK_FLAGS = [], []
elif CHECKED:
    COMPILE_FLAGS, LINK_FLAGS = ["-O1", "-g1", "-fsanitize=address"], ["-fsanitize=address"]
else:
    COMPILE_FLAGS, LINK_FLAGS = ["-O3", "-g0", "-fno-math-errno"], []
if sys.platform != "win32":
    # Without contraction, results do not depend on whether the processor fuses multiply and add.
    COMPILE_FLAGS.append("-ffp-contract=off")


def require_32_bit_blas(declarations: Path) -> None:
    """The kernels pass C ints to SciPy's BLAS. A SciPy that declares no `blas_int` always takes those."""
    typedef = re.search(r"^ctypedef\s+(.+?)\s+blas_int\b", declarations.read_text("utf-8"), re.MULTILINE)
    if typedef is not None and typedef[1] != "int":
        raise SystemExit(
            "error: scipy-imsl does not support a SciPy with 64-bit BLAS integers (ILP64), "
            f"and {declarations} declares blas_int as {typedef[1]}. "
            "Install a SciPy with 32-bit ones, such as its wheels on PyPI."
        )


def settings_fingerprint() -> str:
    tools = [version(name) for name in ("Cython", "numpy", "scipy")]
    return repr((tools, DIRECTIVES, COMPILE_FLAGS, LINK_FLAGS, os.environ.get("CFLAGS")))


def sources_fingerprint() -> str:
    digest = hashlib.sha256()
    for path in sorted(path for pattern in ("*.pyx", "*.pxd", "*.h") for path in PACKAGE.rglob(pattern)):
        digest.update(path.as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


class BuildBesideSources(build_ext):
    """Also copy each module into the source tree, so that the checkout imports after `pip install .`.

    pip installs the build requirements afresh each time, so by their dates every module looks stale.
    A stamp of the contents lets a second install skip the compiler.
    """

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or JOBS

    def run(self) -> None:
        require_32_bit_blas(Path(scipy.__file__).parent / "linalg" / "cython_blas.pxd")
        super().run()
        if not self.inplace:
            self.copy_extensions_to_source()

    def build_extensions(self) -> None:
        stamp = Path(self.build_temp, "stamp")
        settings, sources = settings_fingerprint(), sources_fingerprint()
        old_settings, old_sources = stamp.read_text().split("\n") if stamp.exists() else (settings, "")
        self.force = self.force or settings != old_settings
        built = all(Path(self.get_ext_fullpath(module.name)).exists() for module in self.extensions)
        if built and sources == old_sources and not self.force:
            return
        if stamp.exists():  # an interrupted build must not pass for a finished one
            stamp.write_text("\n" if self.force else f"{settings}\n")
        self.translate()
        super().build_extensions()
        stamp.parent.mkdir(parents=True, exist_ok=True)
        stamp.write_text(f"{settings}\n{sources}")

    def translate(self) -> None:
        gc.set_threshold(200_000, 50, 50)  # Cython otherwise spends much of its time in the collector
        translated = cythonize(
            self.extensions,
            build_dir="build/cython",
            compiler_directives=DIRECTIVES,
            force=bool(self.force),
            nthreads=JOBS if sys.platform == "linux" else 0,
        )
        by_name = {module.name: module for module in translated}
        for module in self.extensions:
            module.sources = by_name[module.name].sources


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[np.get_include(), "scipy_imsl/_kernels"],
        define_macros=MACROS,
        extra_compile_args=COMPILE_FLAGS,
        extra_link_args=LINK_FLAGS,
    )


if __name__ == "__main__":
    setup(
        ext_modules=[extension(source) for source in sorted(PACKAGE.rglob("*.pyx"))],
        cmdclass={"build_ext": BuildBesideSources},
    )
