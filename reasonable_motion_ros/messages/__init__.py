"""ROS messages in and out, with no ROS import, so that the node and replay share them.

Readers take anything with the message's fields, from rclpy or `rosbags`. Writers return the
serialised message, which rclpy publishes and a bag stores as it is.
"""
