"""Market data, the account, the event loop, results and their statistics."""
