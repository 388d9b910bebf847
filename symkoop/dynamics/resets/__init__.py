"""Flows whose state is reset as a test turns true."""
