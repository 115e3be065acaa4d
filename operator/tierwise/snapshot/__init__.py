"""From Kubernetes objects, whether watched or read from files, to one immutable picture of a cluster."""
