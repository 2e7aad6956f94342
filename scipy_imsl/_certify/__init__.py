"""The test that decides `success`, the yardsticks that it needs, and the probes that can veto it."""
