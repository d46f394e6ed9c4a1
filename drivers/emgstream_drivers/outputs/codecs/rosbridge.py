"""rosbridge v2 operations for the three topics under a prefix."""

import json

from emgstream.decision import Decision

TYPES = {"decision": "std_msgs/msg/String", "class": "std_msgs/msg/String", "speed": "std_msgs/msg/Float32"}


def advertise(prefix: str) -> list[str]:
    return [
        json.dumps({"op": "advertise", "topic": f"{prefix}/{name}", "type": kind, "queue_size": 1})
        for name, kind in TYPES.items()
    ]


def publish(prefix: str, decision: Decision) -> list[str]:
    values = {"decision": decision.to_json(), "class": decision.motion, "speed": round(decision.speed, 4)}
    return [
        json.dumps({"op": "publish", "topic": f"{prefix}/{name}", "msg": {"data": value}})
        for name, value in values.items()
    ]
