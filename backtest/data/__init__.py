"""Market data and its calendar: prices, dates, decision rows, and the chance that each date fixes."""
