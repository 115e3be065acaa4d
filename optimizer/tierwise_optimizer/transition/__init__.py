"""Getting from a running placement to a better one without stopping a replica before its successor runs."""
