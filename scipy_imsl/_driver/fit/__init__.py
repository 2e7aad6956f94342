"""The loop of the least-squares fits, their stopping test, and their remedies for a stall."""
