"""The SQLite file: its tables, queries, retention and backup."""
