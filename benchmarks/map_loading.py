"""Time the loading of a large map against Lanelet2's own loader, in one run.

    python benchmarks/map_loading.py Town03.osm --lanelets 10000

The map is repeated side by side until it has that many lanelets.
"""

import gc
import tempfile
import time
from argparse import ArgumentParser
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from lanelet2.io import Origin, loadRobust, write
from lanelet2.projection import UtmProjector

from reasonable_motion_ros.maps.graph import Graph
from reasonable_motion_ros.maps.load import read_map

AXES = {"lon": 0, "lat": 1, "local_x": 0, "local_y": 1}


def tile(source: Path, lanelets: int, target: Path) -> Origin:
    root = ElementTree.parse(source).getroot()
    places = [(node, name, name) for node in root.findall("node") for name in ("lat", "lon")]
    places += [(tag, "v", tag.get("k")) for tag in root.findall("node/tag") if tag.get("k") in AXES]
    values = {key: [float(e.get(name)) for e, name, k in places if k == key] for key in AXES}
    step = {key: 1.1 * (max(found) - min(found)) for key, found in values.items() if found}
    number = {old: n + 1 for n, old in enumerate(dict.fromkeys(e.get("id") for e in root))}
    copies = -(-lanelets // len(root.findall("relation/tag[@v='lanelet']")))
    side = int(copies**0.5) + 1
    tiled = ElementTree.Element("osm")
    for copy in range(copies):
        part = deepcopy(root)
        for element in part.iter():
            for name, value in element.attrib.items():
                key = element.get("k") if name == "v" else name
                if name in ("id", "ref"):
                    element.set(name, str(number[value] + copy * len(number)))
                elif key in step:
                    moved = float(value) + step[key] * divmod(copy, side)[AXES[key]]
                    element.set(name, f"{moved:.{11 if name == key else 4}f}")
        tiled.extend(part)
    ElementTree.ElementTree(tiled).write(target)
    return Origin(values["lat"][0], values["lon"][0])


def least_s(job: Callable[[], object], repeats: int) -> float:
    times_s = []
    for _ in range(repeats):
        gc.collect()
        start_s = time.process_time()
        result = job()  # held, so that freeing it is not timed
        times_s.append(time.process_time() - start_s)
        del result
    return min(times_s)


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("map", type=Path, help="a Lanelet2 .osm whose points have lat and lon")
    parser.add_argument("--lanelets", type=int, nargs="+", default=[2500, 10000])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print("format  lanelets     MB  lanelet2 s  read_map s  Graph s  read ratio  load ratio")
    for lanelets in arguments.lanelets:
        with tempfile.TemporaryDirectory() as folder:
            osm, binary = Path(folder, "map.osm"), Path(folder, "map.bin")
            projector = UtmProjector(tile(arguments.map, lanelets, osm))
            loaded, errors = loadRobust(str(osm), projector)
            if not errors:  # Lanelet2 cannot read back an archive with Autoware's elements
                write(str(binary), loaded, projector)
            for path in (osm,) if errors else (osm, binary):
                theirs_s = least_s(partial(loadRobust, str(path), projector), arguments.repeats)
                read_s = least_s(partial(read_map, path), arguments.repeats)
                graph_s = least_s(partial(Graph, read_map(path)), arguments.repeats)
                print(
                    f"{path.suffix:6} {len(loaded.laneletLayer):9} {path.stat().st_size / 1e6:6.1f}"
                    f" {theirs_s:11.2f} {read_s:11.2f} {graph_s:8.2f}"
                    f" {read_s / theirs_s:11.2f} {(read_s + graph_s) / theirs_s:11.2f}"
                )


if __name__ == "__main__":
    main()
