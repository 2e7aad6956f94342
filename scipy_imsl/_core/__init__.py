"""The words that all layers share: conditions, outcomes, certificates, limits and progress."""
