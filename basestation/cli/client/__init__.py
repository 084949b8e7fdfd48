"""What the commands that operate a station share. They use nothing of it but its HTTP API."""
