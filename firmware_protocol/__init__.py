"""The wire between station, gateway and nodes, with no I/O and no clock. See docs/protocol.md."""
