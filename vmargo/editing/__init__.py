"""Changes to a case's own files that leave every other byte as it was. It knows nothing of the browser."""
