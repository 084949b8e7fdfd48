"""What is wrong with the nodes, why, and what to do."""
