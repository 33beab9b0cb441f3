"""One season on the same simulated field under each irrigation policy."""
