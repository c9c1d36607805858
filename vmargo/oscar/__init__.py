"""OSCAR: what stored water is worth."""
