"""Finds the packages; everything else is in pyproject.toml.

Its own search cannot be used, because it would not install the folder db as kobesim_sched.db.
"""

from setuptools import find_packages, setup

setup(
    packages=[
        *find_packages(include=["kobesim_sched", "kobesim_sched.*"]),
        *find_packages("plugins", include=["kobesim_caha", "kobesim_caha.*"]),
        "kobesim_sched.db",
    ]
)
