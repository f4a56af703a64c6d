"""Small random cases, and the least harm possible in each. None of this shares reasoning with the scheduler."""
