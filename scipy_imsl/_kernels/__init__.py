"""Compiled arithmetic: memory, dense algebra, factor updates and pivot loops."""
