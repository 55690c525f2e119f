"""The node: wires the topics, parameters, timers and services to a Predictor."""

import json
from dataclasses import replace
from time import perf_counter
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message

from reasonable_motion_ros.core.config import Config
from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.messages.feed import EXTRAPOLATION_S, SceneFeed
from reasonable_motion_ros.messages.stamps import NS_PER_S
from reasonable_motion_ros.messages.trackers import TRACK_READERS
from reasonable_motion_ros.messages.transform_buffer import TransformError
from reasonable_motion_ros.messages.views import view_of
from reasonable_motion_ros.predictor import Predictor
from reasonable_motion_ros.ros import parameters
from reasonable_motion_ros.ros.facts_input import FactsInput
from reasonable_motion_ros.ros.feed_inputs import feed_inputs
from reasonable_motion_ros.ros.health import ERROR, WARN, Health
from reasonable_motion_ros.ros.map_source import MapSource
from reasonable_motion_ros.ros.node_config import NodeConfig
from reasonable_motion_ros.ros.outputs import Outputs
from reasonable_motion_ros.ros.pacing import Pacer
from reasonable_motion_ros.ros.questions import Questions
from reasonable_motion_ros.ros.robot_input import RobotInput
from reasonable_motion_ros.ros.tick import Ticker
from reasonable_motion_ros.ros.topics import Input, message_class
from reasonable_motion_ros.srv import Explain, WhatIf

UPKEEP_PERIOD_S = 0.05
TRANSFORM_WAIT_S = 0.05  # for a transform that is sent just after the tracks
EXPLAINING_S = 1.0  # after that, `explain` stops its search for what would swap two manoeuvres

MAP_SETTINGS = frozenset({"map_path", "map_origin", "map_bridge_gaps"})  # these reload the map


class PredictorNode(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__("reasonable_motion", **options)
        config: NodeConfig = parameters.declare(self, NodeConfig)
        config.check_map_path()
        self._config = config
        self._predictor = Predictor(None, config=parameters.declare(self, Config))
        parameters.warn_of_misspellings(self)
        self.add_on_set_parameters_callback(self._on_parameters)

        self._health = Health(self)
        self._feed = SceneFeed(config.map_frame, config.signal_timeout_s)
        self._outputs = Outputs(self, self._predictor)
        self._ticker = Ticker(self._predictor, self._outputs, self._health)
        self._pacer = Pacer()
        self._stamp_ns = 0  # of the scene last predicted
        self._heard_ns: int | None = None  # ROS time of the last tracks
        self._awaiting_transform_s: float | None = None  # since when

        types = list(TRACK_READERS) if config.objects_type == "auto" else [config.objects_type]
        if config.objects_type != "auto" and not message_class(config.objects_type):
            raise InputError(f"objects_type is {config.objects_type}, which is not installed")
        # Raw, so that a message which is superseded costs nothing.
        self._objects = Input(self, "~/input/objects", types, self._on_objects, raw=True)
        self._facts = FactsInput(self, self._predictor, self._health.map)
        self._robot = RobotInput(self, self._feed, self._predictor, self._health.tracks)
        self._inputs = [
            self._objects,
            self._facts.input,
            *self._robot.inputs,
            *feed_inputs(self, self._feed, self._health.tracks, self._answer_if_waiting),
        ]
        self._questions = Questions(self, self._predictor)
        self._questions.serve(Explain, "~/explain", self._explain)
        self._questions.serve(WhatIf, "~/what_if", self._what_if)
        self._timer = self.create_timer(config.period_s, self._pacer.add_turn)
        # Upkeep goes on while simulated time stands still.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(UPKEEP_PERIOD_S, self._upkeep, clock=steady)
        self._maps = MapSource(self, config, self._predictor, self._health.map)
        self.context.on_shutdown(self._maps.close)
        self.context.on_shutdown(self._predictor.close)
        self.context.on_shutdown(self._questions.close)

    @property
    def input_topics(self) -> list[str]:
        """All of them: one whose type is open has no subscription until it has a publisher."""
        return [each.topic for each in (*self._inputs, self._maps.input)]

    def _on_objects(self, data: bytes, type_name: str) -> None:
        self._heard_ns = self.get_clock().now().nanoseconds
        self._pacer.hold((data, type_name), perf_counter())
        if self._pacer.is_ready():
            self._answer()

    def _answer_if_waiting(self) -> None:
        if self._awaiting_transform_s is not None:
            self._answer()

    def _answer(self) -> None:
        """Predict the held message, unless its transform may still be on the way."""
        started_s = perf_counter()
        since_s = self._awaiting_transform_s or started_s
        may_wait = started_s - since_s < TRANSFORM_WAIT_S
        message, type_name = self._pacer.held
        try:
            if isinstance(message, bytes):
                view = view_of(message, type_name)
                message = view or deserialize_message(message, message_class(type_name))
            scene = self._feed.scene(message, type_name, 0.0 if may_wait else EXTRAPOLATION_S)
            self._ticker.tick(self._robot.added_to(scene, self._config), self._config, started_s)
            self._stamp_ns = scene.stamp_ns
        except TransformError as error:
            if may_wait:
                self._pacer.held, self._awaiting_transform_s = (message, type_name), since_s
                return
            self._give_up("transform", str(error))
        except Exception as error:  # the next message may be fine, so the node lives on
            self._give_up("failure", f"cannot use a message on {self._objects.topic}: {error!r}")
        self._pacer.spend_turn()
        self._awaiting_transform_s = None
        self._ticker.use_idle_time(self._config, started_s)
        self._questions.go_on()

    def _give_up(self, kind: str, reason: str) -> None:
        self._health.tracks.note(kind, ERROR, reason)
        self._outputs.clear_markers(self._config.map_frame)

    def _upkeep(self) -> None:
        overdue = self._pacer.is_overdue(perf_counter(), self._config.period_s)
        if overdue or self._awaiting_transform_s is not None:
            self._answer()
        self._maps.poll()
        self._facts.poll()
        for topic in self._inputs:
            topic.refresh()
            self._health.tracks.set(topic.topic, ERROR, topic.problem)
        self._watch_the_tracker()
        self._health.timing.values["skipped_messages"] = self._pacer.skipped
        self._health.publish()
        if not self._pacer.expects_a_tick(perf_counter(), self._config.period_s):
            self._questions.go_on()

    def _watch_the_tracker(self) -> None:
        """Markers go by ROS time, so that they stay while a bag is paused."""
        status, timeout_s = self._health.tracks, self._config.input_timeout_s
        if self._heard_ns is None:
            status.set("silent", WARN, f"waiting for tracks on {self._objects.topic}", log=False)
            return
        now_ns = self.get_clock().now().nanoseconds
        silent = perf_counter() - self._pacer.arrived_s > timeout_s
        text = f"no tracks on {self._objects.topic} for over {timeout_s:g} s"
        status.set("silent", WARN, text if silent else "")
        no_clock = "use_sim_time is set, but nothing is published on /clock"
        self._health.timing.set("clock", WARN, "" if now_ns or not self._pacer.held else no_clock)
        if abs(now_ns - self._heard_ns) > timeout_s * NS_PER_S and self._pacer.held is None:
            self._outputs.clear_markers(self._config.map_frame)

    def _on_parameters(self, changes: list[Any]) -> SetParametersResult:
        own = parameters.values_for(NodeConfig, changes)
        try:
            config = replace(self._config, **own)
            if "map_path" in own:
                config.check_map_path()
            if settings := parameters.values_for(Config, changes):
                self._predictor.configure(**settings)
        except Exception as error:  # whatever a value causes, the node keeps its old one
            self.get_logger().warning(f"refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._config = config
        self._feed.signal_timeout_s = config.signal_timeout_s
        if "rate_hz" in own:
            self._timer.timer_period_ns = round(config.period_s * NS_PER_S)
            self._timer.reset()
        self._maps.configure(config, reload=not MAP_SETTINGS.isdisjoint(own))
        return SetParametersResult(successful=True)

    def _what_if(self, request: Any) -> bytes:
        return self._robot.what_if(request, self._stamp_ns, self._config)

    def _explain(self, request: Any) -> bytes:
        response = Explain.Response()
        response.stamp.sec, response.stamp.nanosec = divmod(self._stamp_ns, NS_PER_S)
        try:
            question = request.track_id, request.why_not or None
            explanation = self._predictor.explain(*question, EXPLAINING_S)
            response.json = json.dumps(explanation.as_dict())
            response.text, response.program = explanation.text, explanation.program
            response.success = True
        except Exception as error:  # a refusal has the stamp too
            response.text = str(error) if isinstance(error, InputError) else repr(error)
        return serialize_message(response)
