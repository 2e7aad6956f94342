"""The Cython build. Everything else is in pyproject.toml.

SCIPY_IMSL_CHECKED=1 builds with Cython's index checks and AddressSanitizer, which also covers
the loops that index raw pointers.
"""

import os
import sys
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("SCIPY_IMSL_CHECKED") == "1"
JOBS = min(os.cpu_count() or 1, 8)
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
    "auto_pickle": False,
}


class BuildBesideSources(build_ext):
    """Also copy each module into the source tree, so that the checkout imports after `pip install .`."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or JOBS

    def run(self) -> None:
        super().run()
        if not self.inplace:
            self.copy_extensions_to_source()


def extension(source: Path) -> Extension:
    sanitizer = ["-fsanitize=address"] if CHECKED else []
    # Without contraction, results do not depend on whether the processor fuses multiply and add.
    flags = ["-O1", "-g1", *sanitizer] if CHECKED else ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=off"]
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[np.get_include(), "scipy_imsl/_kernels"],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_1_23_API_VERSION")],
        extra_compile_args=[] if sys.platform == "win32" else flags,
        extra_link_args=sanitizer,
    )


if __name__ == "__main__":
    setup(
        ext_modules=cythonize(
            [extension(source) for source in sorted(Path("scipy_imsl").rglob("*.pyx"))],
            build_dir="build/checked" if CHECKED else "build/cython",
            compiler_directives=DIRECTIVES,
            nthreads=JOBS if sys.platform == "linux" else 0,
        ),
        cmdclass={"build_ext": BuildBesideSources},
    )
