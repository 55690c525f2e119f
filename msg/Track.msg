# One tracked object, in the frame of its TrackArray's header.

string id                       # unique in the array, and the same from one array to the next
string kind                     # car, truck, bus, motorcycle, bicycle, pedestrian, robot or unknown
geometry_msgs/Pose pose         # of the object's centre [m]; its x axis points forwards
geometry_msgs/Vector3 velocity  # over the ground, along the axes of the header's frame [m/s]
geometry_msgs/Vector3 size      # length, width and height [m]; 0 where unknown

# Set what the tracker does not measure, and it is estimated from the history and the map.
bool heading_unknown            # a quaternion of four zeros says the same
bool velocity_unknown
bool height_unknown             # of pose.position.z
