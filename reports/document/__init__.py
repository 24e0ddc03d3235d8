"""One description of a document, and its two renderings. Knows nothing of portfolios."""
