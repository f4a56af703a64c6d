"""Says how a task stands and why. Nothing here changes the board."""
