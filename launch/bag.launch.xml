<!-- The predictor on a recording. It takes the arguments of predictor.launch.xml too:
     ros2 launch reasonable_motion_ros bag.launch.xml bag:=my_bag objects:=/tracker/objects map_path:=map.osm -->
<launch>
  <arg name="bag" description="The recording"/>
  <arg name="player" default="ros2 bag play --delay 3 --clock 100" description="The command that plays it and publishes /clock"/>

  <include file="$(dirname)/predictor.launch.xml">
    <arg name="use_sim_time" value="true"/>
  </include>
  <!-- A prefix is split into words, while the bag stays one word whatever its name. -->
  <executable name="player" launch-prefix="$(var player)" cmd="$(var bag)" output="screen"/>
</launch>
