"""One module for each family of constraints, and nothing else. `dispatch/model.py` lists them."""
