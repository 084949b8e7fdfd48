"""Keeps a serial port open and the link to the gateway alive."""
