"""From lifetimes, real or simulated, to estimates."""
