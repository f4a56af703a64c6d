"""Takes time by force, and hands freed time to those who lack it."""
