"""Sizing and placement as pure functions: values in, values out, with no Kubernetes and no I/O.

Public: the names in `problem` and `plan`, `checker.check`, `placement.solve`, and `sizing.__all__`.
"""
