"""The Parquet store, expectations, export and report."""
