"""Finds the folders that ship with the package: sql/, coefficients/ and expectations/."""

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["sql", "coefficients", "expectations"]) -> Path:
    """Inside the package when installed from a wheel, at the repository's root in a checkout."""
    package = Path(__file__).parents[1]
    in_wheel = package / "_bundled" / folder
    return in_wheel if in_wheel.is_dir() else package.parents[1] / folder
