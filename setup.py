"""Builds the compiled parts of placement and simulation. Everything else is declared in pyproject.toml."""

from pathlib import Path

from pybind11.setup_helpers import ParallelCompile, Pybind11Extension
from setuptools import setup

OPTIMIZER = Path("optimizer/tierwise_optimizer")

ParallelCompile().install()
setup(
    ext_modules=[
        Pybind11Extension(
            f"tierwise_optimizer.{package}._native",
            sorted(map(str, OPTIMIZER.glob(f"{package}/native/*.cpp"))),
            depends=sorted(map(str, OPTIMIZER.glob("*/native/*.h"))),
            cxx_std=20,
            # Fused multiply-adds would make a seed's result depend on the processor.
            # Python's own -fwrapv keeps the hot loops from being vectorised.
            extra_compile_args=["-O3", "-ffp-contract=off", "-fno-wrapv"],
        )
        for package in ("placement", "simulation")
    ]
)
