"""Portfolio strategies: simple rules, and models that plan over scenarios."""
