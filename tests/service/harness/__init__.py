"""What the service's tests and benchmarks stand on: real servers and processes, started on loopback and ended again."""
