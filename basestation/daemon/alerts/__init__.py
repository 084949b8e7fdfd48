"""Tells people what is wrong, by email, webhook or chat. Start reading at `dispatcher.py`."""
