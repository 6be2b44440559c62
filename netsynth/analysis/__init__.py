"""From a circuit to its response, noise, stability and compression."""
