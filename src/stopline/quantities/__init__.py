"""The numbers that users hand in: checks on their values, and conversion of their units."""
