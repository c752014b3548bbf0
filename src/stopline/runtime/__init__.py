"""What touches the whole Python process: worker processes, and the filters of warnings."""
