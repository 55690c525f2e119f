"""pip installs the library and the command. colcon does not use this file: see CMakeLists.txt."""

import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_namespace_packages, setup
from setuptools.command.build_ext import build_ext

NAME = "reasonable_motion_ros"
ROOT = Path(__file__).parent
manifest = ElementTree.parse(ROOT / "package.xml")
data_folders = {f"{NAME}.share.{name}": name for name in ("asp", "msg")}


class CompileTick(build_ext):
    """Where the tick cannot be compiled, the script says why, and the install goes on."""

    def run(self) -> None:
        in_checkout = self.inplace or getattr(self, "editable_mode", False)
        out = (ROOT if in_checkout else Path(self.build_lib)) / NAME / "_build"
        if not in_checkout:
            shutil.rmtree(out, ignore_errors=True)
        script = [sys.executable, ROOT / "scripts" / "compile.py", "--optional"]
        subprocess.run([*script, "--out", out, "--work", self.build_temp], check=True)

    def get_outputs(self) -> list[str]:
        return [str(path) for path in Path(self.build_lib, NAME).glob("_build/*")]

    def get_output_mapping(self) -> dict[str, str]:
        return {}


setup(
    name=NAME,
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license=manifest.findtext("license"),
    python_requires=">=3.10",
    packages=[
        *find_namespace_packages(
            include=[NAME, f"{NAME}.*"], exclude=["*.__pycache__", "*._build"]
        ),
        *data_folders,
    ],
    package_dir=data_folders,
    package_data={"": ["*.css", "*.html", "*.js", "*.json", "*.msg", "*.xml", "**/*.lp"]},
    ext_modules=[Extension(f"{NAME}._build", [])],  # marks the wheel as one for this platform
    cmdclass={"build_ext": CompileTick},
    install_requires=[
        "clingo>=5.6",
        "lanelet2>=1.2; platform_system == 'Linux' and platform_machine == 'x86_64'",
        "librt>=0.17",
        "matplotlib>=3.5",
        "mypy_extensions>=1.2",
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
            "mypy~=2.5.0",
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
