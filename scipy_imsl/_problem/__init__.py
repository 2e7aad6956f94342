"""The user's functions: guarded calls, differences, noise, the check of derivatives, and scales."""
