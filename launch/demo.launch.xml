<!-- The predictor on a synthetic town: ros2 launch reasonable_motion_ros demo.launch.xml -->
<launch>
  <arg name="rviz" default="true" description="Also start RViz 2"/>

  <include file="$(dirname)/predictor.launch.xml"/>
  <node pkg="reasonable_motion_ros" exec="demo_scene" args="--scene town" output="screen"/>
</launch>
