"""The study file: its keys, overrides, changes and variants, and the System that they make."""
