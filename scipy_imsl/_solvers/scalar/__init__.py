"""Minimisation in one variable: `values` is min_uncon, `slopes` is min_uncon_deriv."""
