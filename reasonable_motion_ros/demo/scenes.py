"""The demo's scenes, by name."""

from reasonable_motion_ros.demo.site import site_scene
from reasonable_motion_ros.demo.town import town_scene

SCENES = {"town": town_scene, "indoor": site_scene}
