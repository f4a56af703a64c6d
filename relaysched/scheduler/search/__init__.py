"""Ruin and recreate under simulated annealing. Most modules here load Numba, so import them late."""
