"""import-linter reads only Python, so the compiled modules' imports are held to its layers here."""

import re
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CONTRACT = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"][0]
LAYERS = CONTRACT["layers"]
IMPORT = re.compile(r"^\s*(?:from|c?import)\s+(\.+|scipy_imsl\.)(\w*)", re.MULTILINE)


def upward_imports(folders, text):
    """The layers above its own that a file in scipy_imsl/`folders` imports."""
    reached = {
        name for start, name in IMPORT.findall(text) if start in ("scipy_imsl.", "." * (len(folders) + 1))
    }
    return reached - set(LAYERS[LAYERS.index(folders[0]) :])


@pytest.mark.skipif(not (ROOT / "scipy_imsl").is_dir(), reason="a wheel has no Cython sources")
def test_compiled_modules_import_only_downwards():
    package = ROOT / "scipy_imsl"
    sources = [*package.rglob("*.pyx"), *package.rglob("*.pxd")]
    assert sources
    for path in sources:
        assert not upward_imports(path.relative_to(package).parts[:-1], path.read_text("utf-8")), path


def test_the_check_sees_each_form_of_import():
    text = """
        from scipy_imsl._core.outcome import Status
        cimport scipy_imsl._solvers.solver
        from .._plugin import options
        from scipy_imsl._kernels.dense cimport copy
        from .memory cimport Arena
    """
    assert upward_imports(("_kernels",), text) == {"_core", "_solvers", "_plugin"}
