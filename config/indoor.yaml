# For a building.
/**:
  ros__parameters:
    marker_scale: 0.3
