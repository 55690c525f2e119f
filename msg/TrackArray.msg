# Everything that a tracker sees at one time.

std_msgs/Header header  # when the objects were at these poses, and the poses' frame
Track[] tracks
