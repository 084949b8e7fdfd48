"""What is known of nodes and links."""
