"""Fronts, route tables and networks in the forms that other programs and people read."""
