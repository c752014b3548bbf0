"""The paper's claims, each put to a measurement that could have come out otherwise."""
