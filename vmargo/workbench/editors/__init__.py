"""One module for each way of editing a file."""
