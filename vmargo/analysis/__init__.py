"""What solves or compares a stored run again: replay, explanation, perfect foresight and comparison."""
