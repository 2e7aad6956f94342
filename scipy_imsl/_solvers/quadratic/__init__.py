"""Quadratic programs: the dual active-set kernel, with proximal iterations where H is singular."""
