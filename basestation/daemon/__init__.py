"""Threads, processes, clocks, secrets and outside services, around the station's state machine."""
