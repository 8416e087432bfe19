"""Emergency Response Service settlement: Protocols 3.14.3, 6.6.11 and 8.1.3."""
