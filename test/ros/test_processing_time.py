"""What the live node tells Autoware's monitor of latency, and its parameter for paths."""

from time import time_ns

import ros_messages as m
from autoware_internal_debug_msgs.msg import Float64Stamped
from autoware_perception_msgs.msg import PredictedObjects, TrackedObjects
from live_node import exchange, set_parameter, wait_for_maps
from roads import highway

from reasonable_motion_ros.messages.stamps import nanoseconds
from reasonable_motion_ros.ros.session import node_session


def test_a_tick_is_timed_and_paths_follow_the_parameter(tmp_path):
    path, car = highway(1)[0].write(tmp_path / "road.osm"), m.tracked_object(1, 50, 0, 0, 10)
    with node_session(map_path=str(path), tick_budget=0) as session:
        times = session.listen("debug/processing_time_ms", Float64Stamped)
        answers = session.listen("output/objects", PredictedObjects)
        tracker = session.publisher("input/objects", TrackedObjects)
        wait_for_maps(session, 1)

        def paths(stamp):
            answer = exchange(session, tracker, answers, m.tracked_objects(stamp, car))
            return answer.objects[0].kinematics.predicted_paths

        before_ns, few = time_ns(), paths(100)
        assert set_parameter(session, "objects_paths", "modes").successful
        many = paths(200)
        session.wait_for(lambda: times, "the processing time")
    assert len(few) < len(many) == 6
    # The stamp is the node's time at the end of the step, and not that of the tracks.
    assert times[0].data > 0
    assert before_ns < nanoseconds(times[0].stamp) - 1e6 * times[0].data < time_ns()
