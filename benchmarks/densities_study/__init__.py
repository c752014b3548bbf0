"""The measurements and figures of densities.py."""
