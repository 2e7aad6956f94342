"""Trust-region Levenberg-Marquardt with an active set for bounds. `iteration` describes the method."""
