"""pip installs the library and the command. colcon does not use this file: see CMakeLists.txt."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_namespace_packages, setup

NAME = "reasonable_motion_ros"
ROOT = Path(__file__).parent
manifest = ElementTree.parse(ROOT / "package.xml")
data_folders = {f"{NAME}.share.{name}": name for name in ("asp", "msg")}

setup(
    name=NAME,
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license=manifest.findtext("license"),
    python_requires=">=3.10",
    packages=[
        *find_namespace_packages(include=[NAME, f"{NAME}.*"], exclude=["*.__pycache__"]),
        *data_folders,
    ],
    package_dir=data_folders,
    package_data={"": ["*.css", "*.html", "*.js", "*.json", "*.msg", "*.xml", "**/*.lp"]},
    install_requires=[
        "clingo>=5.6",
        "lanelet2>=1.2; platform_system == 'Linux' and platform_machine == 'x86_64'",
        "matplotlib>=3.5",
        "numpy>=1.21",
        "orjson>=3.6",
        "pyarrow>=14",
        "PyYAML>=5.4",
        "rosbags>=0.11.9",
        "scipy>=1.8",
        "shapely>=2.0",
        "tqdm>=4.60",
        "transforms3d>=0.4.2",
    ],
    extras_require={
        "dask": ["distributed"],
        "test": [
            "distributed",
            "import-linter",
            "mypy",
            "psutil",
            "selenium",
            "setuptools<80",
            "pytest",
            "pytest-xdist",
            "ruff",
            "types-PyYAML",
        ],
    },
    entry_points={"console_scripts": [f"reasonable-motion = {NAME}.cli:main"]},
)
