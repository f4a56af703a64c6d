"""Ruin and recreate under simulated annealing. Importing a module from here loads Numba, so do it late."""
