"""Reliability Unit Commitment settlement: Protocols 5.7."""
