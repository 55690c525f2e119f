# Something that a mode does within the horizon.

string name     # such as lane_change
string detail   # such as left; may be empty
int64 node_id   # the map's id of the lane on which it happens; 0 off the map
float32 time_s  # when it is expected, from the stamp [s]
