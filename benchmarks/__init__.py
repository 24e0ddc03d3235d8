"""Speed as ratios to peers and baselines, measured in one run and with equal answers."""
