"""How a result is shown: in which units, as which facts, and through which record."""
