"""The public figures, one module a subject."""
