"""Would the advice pay? Rules are followed through resampled records, and through the recorded past."""
