"""The difference engine that the fits and the one-variable methods still use."""
