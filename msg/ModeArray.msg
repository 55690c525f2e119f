# The prediction for one scene.

std_msgs/Header header                 # the stamp of the tracks, and the map's frame
builtin_interfaces/Duration time_step  # between the points of a trajectory
Mode[] modes                           # track by track, and by rank within a track
