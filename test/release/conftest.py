import gzip

import pytest
from release.support import FIXTURES

from reasonable_motion_ros import load_map


@pytest.fixture(scope="session")
def maps(tmp_path_factory):
    town = tmp_path_factory.mktemp("release") / "town.osm"
    town.write_bytes(gzip.decompress((FIXTURES / "town.osm.gz").read_bytes()))
    paths = {"town": town, "roads": FIXTURES / "roads.osm", "site": FIXTURES / "site.geojson"}
    return {name: load_map(path) for name, path in paths.items()}
