"""How good is this trajectory? Scoring, assessing, and comparing two solutions.

A user's trajectory goes through these steps:

1. `profiles` reads it in any form, and `tracing` samples a function.
2. `completion` extends it to the whole time in which the light may be red.
3. `breaches` finds the limits that it breaks.
4. `scoring` refuses it if there are any. `assessment` reports on it, after `repair` has moved it
   within the limits, and holds it against the optimum from `reference`.

`comparison` and `phase_matching` hold two solutions against each other.
"""
