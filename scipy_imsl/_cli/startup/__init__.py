"""The folder that `run` and `compare` put on PYTHONPATH. Any module in it would shadow the program's own."""
