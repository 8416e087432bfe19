"""From results to statements, explanations and exports. Nothing here computes an amount."""
