"""The methods. Importing them fills the table, in the order in which messages list them."""

# isort: off
from . import scalar, multivar, limited_memory, quadratic, gen_lin, nlp, fitting, linear  # noqa: F401
