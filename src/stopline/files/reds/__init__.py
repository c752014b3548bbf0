"""Observed reds, from a table of lengths, of starts and ends, or of counts, or from a log."""
