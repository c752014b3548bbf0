"""The learner, the measurements and the figures of controllers.py."""
