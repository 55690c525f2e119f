"""Serve questions about the latest scene without holding up a tick.

Each is answered in a fork of the node. The node itself only forks and sends, between two ticks.
"""

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rclpy.task import Future

from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.predictor import Predictor
from reasonable_motion_ros.ros.fork import Fork

Answerer = Callable[[Any], bytes]  # from a request to the serialised response


class Questions:
    def __init__(self, node: Node, predictor: Predictor) -> None:
        self._node, self._predictor = node, predictor
        # One question at a time, which bounds the memory. Ticks are in another group.
        self._group = MutuallyExclusiveCallbackGroup()
        self._fork: Fork | None = None
        self._gap: Future | None = None  # what the present question awaits

    def serve(self, service: Any, name: str, answer: Answerer) -> None:
        """The response must have `success` and `text`, which says what went wrong."""

        async def respond(request: Any, response: Any) -> Any:
            try:
                result = await self._in_a_fork(answer, request)
                if isinstance(result, bytes):
                    return deserialize_message(result, service.Response)
                response.text = result
            except Exception as error:  # a question must never stop the predictions
                response.text = _in_words(error)
            return response

        self._node.create_service(service, name, respond, callback_group=self._group)

    def go_on(self) -> None:
        """To be called when no tick is about to begin."""
        if self._gap is not None and (self._fork is None or self._fork.is_done):
            gap, self._gap = self._gap, None
            gap.set_result(None)

    def close(self) -> None:
        if self._fork:
            self._fork.cancel()

    async def _in_a_fork(self, answer: Answerer, request: Any) -> bytes | str:
        def work() -> bytes | str:
            try:
                self._predictor.detach()
                return answer(request)
            except Exception as error:
                return _in_words(error)

        await self._next_gap()
        self._fork = fork = Fork(work)
        await self._next_gap()
        self._fork = None
        return fork.result()

    def _next_gap(self) -> Future:
        self._gap = Future(executor=self._node.executor)
        return self._gap


def _in_words(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | ChildProcessError) else repr(error)
