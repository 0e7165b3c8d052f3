"""The pytest plugin under its name in release 0.2.0, which an editable install of that time still loads."""

from pytest_transit_benders import benders_benchmark, pytest_generate_tests, pytest_terminal_summary

__all__ = ["benders_benchmark", "pytest_generate_tests", "pytest_terminal_summary"]
