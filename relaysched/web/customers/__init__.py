"""Keeps customers apart: their ids, what they may send, and what they may see."""
