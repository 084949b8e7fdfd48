"""Set-ups and experiments that the tests run small and the benchmarks run at full size."""
