"""Finds the packages. Four folders stand beside `benders/`, and install inside it."""

from setuptools import find_packages, setup

BESIDE = {f"benders.{folder}": folder for folder in ("cuts", "heuristics", "master", "subproblems")}

setup(
    packages=sorted({*find_packages(include=["benders*"]), *BESIDE}),
    py_modules=["pytest_transit_benders"],
    package_dir={"benders": "benders", **BESIDE},
)
