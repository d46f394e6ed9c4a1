"""Decisions on ROS 2 topics, through a rosbridge server."""

import re
from contextlib import ExitStack, suppress
from typing import Any

from pydantic import field_validator

from emgstream.decision import Decision
from emgstream.errors import require
from emgstream.plugins import Output, OutputOptions
from emgstream_drivers.outputs.address import CONNECT_TIMEOUT_S, Address, connect, split_address
from emgstream_drivers.outputs.backlog import Backlog
from emgstream_drivers.outputs.codecs import rosbridge

CLOSE_TIMEOUT_S = 0.5
FRAME_HEADER_BYTES = 8


class RosbridgeOptions(OutputOptions):
    address: Address = "127.0.0.1:9090"
    topic: str = "/emg"

    @field_validator("topic")
    @classmethod
    def _is_a_ros_name(cls, topic: str) -> str:
        # The server would only note a bad name in its own log.
        if not re.fullmatch(r"(/[A-Za-z_][A-Za-z0-9_]*)+", topic):
            raise ValueError('write a ROS name such as "/emg" or "/left_arm/emg"')
        return topic


class RosbridgeOutput(Output):
    Options = RosbridgeOptions
    options: RosbridgeOptions
    _cleanup: ExitStack | None = None
    _websocket: Any

    def open(self) -> None:
        client = require("websockets.sync.client", "ros", "The rosbridge output")
        self._failure = require("websockets.exceptions", "ros", "The rosbridge output").WebSocketException
        host, port = split_address(self.options.address)
        url = f"ws://[{host}]:{port}" if ":" in host else f"ws://{host}:{port}"
        with ExitStack() as cleanup:
            # Our own socket: Backlog needs it, and it keeps a proxy in the environment out of the path.
            connection = cleanup.enter_context(connect(self.options.address))
            connection.settimeout(None)
            self._backlog = Backlog(connection)
            timeouts = {"open_timeout": CONNECT_TIMEOUT_S, "close_timeout": CLOSE_TIMEOUT_S}
            try:
                opening = client.connect(url, sock=connection, compression=None, **timeouts)
                self._websocket = cleanup.enter_context(opening)
            except self._failure as error:
                raise OSError(f"{url} is not a rosbridge server ({error}). Check the address.") from error
            self._send_all(rosbridge.advertise(self.options.topic))
            self._cleanup = cleanup.pop_all()

    def send(self, decision: Decision) -> None:
        messages = rosbridge.publish(self.options.topic, decision)
        size = sum(len(message) + FRAME_HEADER_BYTES for message in messages)
        self._send_all(messages if self._backlog.admits(decision, size) else [])

    def close(self) -> None:
        if self._cleanup is not None:
            self._cleanup.close()  # the server drops a client's topics when it leaves
            self._cleanup = None

    def _send_all(self, messages: list[str]) -> None:
        try:
            for message in messages:
                self._websocket.send(message)
            with suppress(TimeoutError):  # unread status messages would block the answers to pings
                while True:
                    self._websocket.recv(timeout=0)
        except self._failure as error:
            raise ConnectionError(f"The rosbridge server has gone ({error}).") from error
