"""Builds the placement search's compiled part. Everything else is declared in pyproject.toml."""

from pathlib import Path

from pybind11.setup_helpers import ParallelCompile, Pybind11Extension
from setuptools import setup

NATIVE = Path("optimizer/tierwise_optimizer/placement/native")

ParallelCompile().install()
setup(
    ext_modules=[
        Pybind11Extension(
            "tierwise_optimizer.placement._native",
            sorted(map(str, NATIVE.glob("*.cpp"))),
            depends=sorted(map(str, NATIVE.glob("*.h"))),
            cxx_std=20,
            # Fused multiply-adds would make a seed's plan depend on the processor.
            # Python's own -fwrapv keeps the hot loops from being vectorised.
            extra_compile_args=["-O3", "-ffp-contract=off", "-fno-wrapv"],
        )
    ]
)
