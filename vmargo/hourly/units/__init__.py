"""The declared rules of thermal units, as rows of a MILP and as a checker. A day and a week share them."""
