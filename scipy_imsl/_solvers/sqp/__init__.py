"""Spellucci's SQP method. `driver` holds the main loop and says how it departs from the papers."""
