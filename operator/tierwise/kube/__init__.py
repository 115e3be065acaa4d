"""Talking to an API server, in raw JSON: typed models cost four times the CPU."""
