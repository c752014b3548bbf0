"""How good is this trajectory? Scoring, and comparing two solutions."""
