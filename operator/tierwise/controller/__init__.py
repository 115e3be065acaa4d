"""The operator: watch, decide, apply. `operator.py` shows how the parts fit together."""
