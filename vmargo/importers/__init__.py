"""Other models' cases, read into a `System`."""
