"""What runs produce: results, their metrics, and how both are written down."""
