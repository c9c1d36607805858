"""What a situation draws from the seed: its chronicles, its inflows and its outages."""
