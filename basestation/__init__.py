"""A routing daemon for battery-powered wireless sensor meshes."""
