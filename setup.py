"""Install each top-level folder of source as `iongauge.<folder>`, and `api/` as `iongauge` itself."""

from pathlib import Path

from setuptools import find_packages, setup

folders = [path.parent.name for path in Path().glob("*/__init__.py")]
places = {"iongauge" if folder == "api" else f"iongauge.{folder}": folder for folder in folders}
inner = [f"{package}.{name}" for package, folder in places.items() for name in find_packages(folder)]

setup(packages=sorted([*places, *inner]), package_dir=places)
