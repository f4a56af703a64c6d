"""The one search that finds a task time, by moving or displacing others as far as its permit allows."""
