"""What the station's parts share."""
