"""The Tierwise operator and command line.

The interface is the resources, the `tierwise` command and the metrics. No Python name in this package is
public.
"""
