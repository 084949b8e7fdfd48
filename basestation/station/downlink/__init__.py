"""All that is sent to nodes."""
