# One way in which a track may move, in the frame of its ModeArray's header.

string track_id
uint16 rank           # 0 is the track's likeliest mode
float32 probability   # a track's modes sum to 1
string label          # the events in short, such as "LC[L] INT[S]"
Event[] events        # in the order in which they happen
int64[] node_ids      # the map's ids of the lanes, in the order driven

# The trajectory, in arrays of one length. Element i is at stamp + (i + 1) * time_step.
float64[] x           # [m]
float64[] y           # [m]
float32[] z           # [m]
float32[] yaw         # anticlockwise from the x axis [rad]
float32[] speed       # [m/s]

int32[] costs         # of the mode's cheapest stable model, highest priority first
uint32 stable_models  # how many stable models the mode stands for
string fallback       # empty, or why the mode does not come from a stable model
