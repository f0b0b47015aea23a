"""One server, where either law has a rational transform."""
