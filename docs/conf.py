"""Build with ``python -m sphinx docs docs/_build``; add ``-b doctest`` to run the examples."""

import doctest

import scipy_imsl

project = "scipy_imsl"
author = "The scipy_imsl developers"
copyright = "2026, the scipy_imsl developers"
release = scipy_imsl.__version__

extensions = ["sphinx.ext.autodoc", "sphinx.ext.doctest", "numpydoc"]
exclude_patterns = ["_build", "figures/*.rst"]  # the figures are included, not pages of their own
default_role = "py:obj"
toc_object_entries_show_parents = "hide"

autodoc_typehints = "none"
numpydoc_show_class_members = False

doctest_default_flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
# Examples may write files and draw plots.
doctest_global_setup = """
import os as _os, tempfile as _tempfile
_os.environ["MPLBACKEND"] = "agg"
_home, _scratch = _os.getcwd(), _tempfile.TemporaryDirectory()
_os.chdir(_scratch.name)
"""
doctest_global_cleanup = """
_os.chdir(_home)
_scratch.cleanup()
"""

html_theme = "furo"
html_title = f"scipy_imsl {release}"
html_static_path = ["_static"]
html_css_files = ["layout.css"]
