"""The short term: Colombia's daily offer files."""
