"""The road and the drivers of sumo_replay.py."""
