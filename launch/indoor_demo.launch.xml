<!-- The predictor on a synthetic warehouse: ros2 launch reasonable_motion_ros indoor_demo.launch.xml -->
<launch>
  <arg name="rviz" default="true" description="Also start RViz 2"/>

  <include file="$(dirname)/predictor.launch.xml">
    <arg name="params_file" value="$(find-pkg-share reasonable_motion_ros)/config/indoor.yaml"/>
    <arg name="rviz_config" value="$(find-pkg-share reasonable_motion_ros)/config/indoor.rviz"/>
  </include>
  <node pkg="reasonable_motion_ros" exec="demo_scene" args="--scene indoor" output="screen"/>
</launch>
