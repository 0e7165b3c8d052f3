"""Setuptools, with an editable install that editors and type checkers can follow.

Its default is an import hook, which only Python itself runs. A plain path works too, through the links in
`benders/` to the four folders beside it, unless they were checked out as text files, as on Windows.
"""

from pathlib import Path

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403


def build_editable(wheel_directory, config_settings=None, metadata_directory=None):
    if Path("benders/cuts").is_dir():
        config_settings = {"editable_mode": "compat", **(config_settings or {})}
    return build_meta.build_editable(wheel_directory, config_settings, metadata_directory)
