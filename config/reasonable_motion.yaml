# The parameters that are changed most often, at their defaults. docs/node.md lists them all.
/**:
  ros__parameters:
    profile: default  # or paper
    rate_hz: 10.0
    horizon_s: 6.0
    time_step_s: 0.1
    max_modes: 6
    tick_budget: 0.8  # of a period; tracks that do not fit get a fallback
    input_timeout_s: 1.0
    marker_scale: 1.0
    objects_paths: manoeuvres  # or modes
    # map_path: /path/to/map  # a file or a folder
    # map_origin: "49.0, 8.4"
