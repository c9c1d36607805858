"""Linear programs as arrays, and their solution by HiGHS. It knows nothing of power systems."""
