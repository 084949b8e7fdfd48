"""The default search: evolution whose seeds and mutations follow prices."""
