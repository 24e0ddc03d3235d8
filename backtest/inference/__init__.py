"""Whether a difference between strategies is more than luck. `Comparison` is the way in."""
