"""Reads the text of one cell as a time, a number or a duration."""
