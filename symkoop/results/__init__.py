"""Result, and its file format."""
