"""Made-up calls, water and noise, for the demo, the GPU check, training, tests and benchmarks."""
