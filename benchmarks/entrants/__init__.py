"""Worked entrants for `stopline bench`. Each file stands alone."""
