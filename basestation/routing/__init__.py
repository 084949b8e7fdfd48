"""Lifetime against fragility for a mesh, as a library that needs no daemon."""
