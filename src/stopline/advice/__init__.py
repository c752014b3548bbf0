"""A solution in words: how to drive, what that gains, and what the answer is worth."""
