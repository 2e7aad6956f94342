"""What every routine shares: evaluation, differences, scaling, the optimality check, conditions."""
