"""The folder of a run: claiming it for one input, and going on with what it holds."""
