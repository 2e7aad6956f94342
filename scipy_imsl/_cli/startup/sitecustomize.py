"""What Python runs first in each process of a program that ``run`` or ``compare`` has started.

It imports nothing that a bare interpreter lacks, so the program can still set NumPy's thread variables, and
a process that never imports `scipy.optimize` loses no time. The hook is removed once it has fired.
The program may start other installations of Python. They are left alone, but must be able to parse this.
"""

import os
import sys

_FOLDER = os.path.dirname(os.path.abspath(__file__))
_PACKAGE_PARENT = os.path.dirname(os.path.dirname(os.path.dirname(_FOLDER)))


class _Hook:
    """Fires when `scipy.optimize` and our package are both whole. Ours imports it, so either may be first."""

    def __init__(self, environment: "dict[str, str]") -> None:
        self._environment, self._loading = environment, 0

    def find_spec(self, name: str, path: "list[str] | None" = None, target: object = None) -> object:
        if name not in ("scipy.optimize", "scipy_imsl"):
            return None
        from importlib.machinery import PathFinder

        # The program's own path need not lead to the copy of our package that started it.
        spec = PathFinder.find_spec(name, path or [_PACKAGE_PARENT])
        if spec is not None and (loader := spec.loader) is not None:

            def exec_module(module: object) -> None:
                del vars(loader)["exec_module"]
                self._loading += 1
                try:
                    loader.exec_module(module)  # type: ignore[arg-type]
                finally:
                    self._loading -= 1
                if not self._loading:
                    self.fire()

            vars(loader)["exec_module"] = exec_module
        return spec

    def fire(self) -> None:
        self._loading += 1  # for good, since the import below comes through here
        from scipy_imsl._cli.inside import start

        sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self]
        start(self._environment)


def _run_shadowed_module() -> None:
    """Debian and some environments have a sitecustomize of their own."""
    ours = sys.modules.pop(__name__)
    try:
        __import__(__name__)
    except ImportError as error:
        if error.name != __name__:
            raise
    finally:
        sys.modules.setdefault(__name__, ours)


if __name__ == "sitecustomize":
    sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != _FOLDER]
    if os.environ.get("SCIPY_IMSL_INSTALLATION") == os.pathsep.join([sys.prefix, _FOLDER]):
        hook = _Hook(dict(os.environ))
        sys.meta_path.insert(0, hook)  # type: ignore[arg-type]
        if "scipy.optimize" in sys.modules:
            hook.fire()
    _run_shadowed_module()
