"""What a plan is worth, and how a better one is checked and taken."""
