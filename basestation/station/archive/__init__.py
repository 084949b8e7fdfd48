"""What is kept, and when it is written."""
