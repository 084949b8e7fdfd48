"""The `basestation` command. It is the only part that wires the others together."""
