"""How a week's LP is solved, and solved again: commitment, the rules that are not linear, and the reserves."""
