"""Real servers and daemons as child processes, for the tests, the benchmarks and the chaos driver."""
