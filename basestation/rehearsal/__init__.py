"""The real station against the simulator, on virtual time."""
