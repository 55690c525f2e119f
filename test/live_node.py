"""Talk to the real node, which runs as its own process."""

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from reasonable_motion_ros.messages.stamps import nanoseconds


def exchange(session, publisher, answers, message):
    """Publish tracks until their stamp is answered: discovery may still be under way."""
    stamp_ns = nanoseconds(message.header.stamp)
    answers.clear()

    def answer():
        return next((a for a in answers if nanoseconds(a.header.stamp) == stamp_ns), None)

    publisher.publish(message)
    again = session.node.create_timer(0.5, lambda: publisher.publish(message))
    try:
        return session.wait_for(answer, "an answer")
    finally:
        session.node.destroy_timer(again)


def wait_for_status(session, name, words):
    def says():
        return name in session.status and words in session.status[name].message

    session.wait_for(says, f"'{words}' in the diagnostics")
    return session.status[name]


def wait_for_maps(session, count):
    session.wait_for(lambda: session.values("map").get("maps_loaded") == str(count), "the map")


def call(session, name, service, **fields):
    client = session.node.create_client(service, f"/reasonable_motion/{name}")
    session.wait_for(client.service_is_ready, name)
    future = client.call_async(service.Request(**fields))
    session.wait_for(future.done, f"the answer of {name}")
    session.node.destroy_client(client)
    return future.result()


def set_parameter(session, name, value):
    parameters = [Parameter(name, value=value).to_parameter_msg()]
    return call(session, "set_parameters", SetParameters, parameters=parameters).results[0]
