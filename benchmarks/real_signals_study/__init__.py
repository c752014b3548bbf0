"""The drivers, measurements and figures of real_signals.py."""
