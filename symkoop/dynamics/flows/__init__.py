"""Smooth flows, and flows whose field has switches."""
