"""The HTTP interface. docs/reference/api.md is its manual."""
