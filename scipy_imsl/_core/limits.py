"""The sizes past which dense algebra is refused."""

MAX_DENSE_VARIABLES = 10_000  # an n-by-n array then takes 0.8 GB, and a method holds a few
MAX_DENSE_ENTRIES = 250_000_000  # 2 GB for one dense Jacobian or constraint matrix
MAX_FACTOR_ENTRIES = 100_000_000  # 1.6 GB for a sparse factor of qdldl's
INFINITE_LIMIT = 1e300  # a bound beyond it, such as the largest float, stands for none


class UnsupportedProblem(ValueError):
    """A valid problem that the chosen method cannot take. The message names one that can."""


def require_dense_size(routine: str, variables: int, rows: int, alternative: str) -> None:
    """Refuse, before anything is allocated, a problem that dense algebra cannot hold."""
    if variables > MAX_DENSE_VARIABLES:
        raise UnsupportedProblem(
            f"{routine} uses dense algebra and takes at most {MAX_DENSE_VARIABLES} variables, "
            f"got {variables}. Use {alternative}."
        )
    if rows * variables > MAX_DENSE_ENTRIES:
        raise UnsupportedProblem(
            f"{routine} uses dense algebra and takes at most {MAX_DENSE_ENTRIES} matrix entries, "
            f"got {rows} rows by {variables} variables. Use {alternative}."
        )
