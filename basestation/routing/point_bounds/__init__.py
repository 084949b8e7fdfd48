"""A bound on fragility at each point's lifetime: the proof, and the search for the prices that it needs."""
