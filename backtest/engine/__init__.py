"""The account and the event loop."""
