"""One HTML page that shows predictions on their map, and needs no network.

clip = Clip("town", predictor.config)
for frame in frames:
    frame.show_to(predictor)
    clip.add(frame, predictor.predict())
write_report(Path("town.html"), "The town", [clip])
"""

from reasonable_motion_ros.offline.report.clip import Clip
from reasonable_motion_ros.offline.report.page import write_report

__all__ = ["Clip", "write_report"]
