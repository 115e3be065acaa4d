"""From a snapshot to a checked plan: the one pipeline behind the operator and the command line."""
