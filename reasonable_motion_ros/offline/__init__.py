"""Recordings, replay, evaluation and reports. Nothing here needs ROS."""
