import pytest

from scipy_imsl._plugin.methods.fitting import algebra


@pytest.fixture(autouse=True)
def sparse_algebra(request, monkeypatch):
    """The subjects are too small to get sparse algebra by their size."""
    subject = request.node.callspec.params.get("subject") if hasattr(request.node, "callspec") else None
    if subject is not None and subject.is_sparse:
        monkeypatch.setattr(algebra, "_CROSSOVER", 0)
        monkeypatch.setattr(algebra, "_DENSEST", 2)
