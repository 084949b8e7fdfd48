"""The decisions, as a state machine with no threads and no clock. `basestation.daemon` gives it both."""
