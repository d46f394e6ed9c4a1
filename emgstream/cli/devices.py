"""`emgstream devices`: list serial ports and LSL streams."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from emgstream.cli.options import ConfigOption, JsonOption, SetOption
from emgstream.cli.reading import printable
from emgstream.errors import InputError


def command(
    lsl: Annotated[bool, typer.Option("--lsl/--no-lsl", help="Ask the network for LSL streams.")] = True,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """List serial ports and LSL streams. No port is opened, so no board is reset."""
    # The config is not read: this is the command for finding out what to put in it.
    ports, streams = _serial_ports(), _lsl_streams() if lsl else []
    if as_json:
        print(json.dumps({"serial": ports, "lsl": streams}))
        return
    lines = ["Serial ports:" if ports else "Serial ports: none"]
    for port in ports:
        notes = [port["description"], port["usb_id"], "" if port["usable"] else "(no permission)"]
        lines.append("  ".join(["", port["port"], *filter(None, notes)]))
        if port["stable_name"]:
            lines.append(f"    also {port['stable_name']}")
    if lsl:
        lines.append("LSL streams:" if streams else "LSL streams: none")
    for stream in streams:
        rate = f"{stream['fs']:g} Hz" if stream["fs"] else "no stated rate"
        keys = ", ".join(f"{key} = {json.dumps(stream[key])}" for key in ("name", "type", "source_id"))
        lines.append(f"  {keys}: {stream['channels']} channels, {rate}, on {stream['host']}")
    print("\n".join(map(printable, lines)))


def _serial_ports() -> list[dict[str, Any]]:
    from serial.tools.list_ports import comports

    stable_names = {str(link.resolve()): str(link) for link in Path("/dev/serial/by-id").glob("*")}
    return [
        {
            "port": port.device,
            "description": "" if port.description in ("n/a", port.name) else port.description,
            "usb_id": None if port.vid is None else f"{port.vid:04x}:{port.pid:04x}",
            "stable_name": stable_names.get(port.device),
            "usable": os.access(port.device, os.R_OK | os.W_OK),
        }
        for port in sorted(comports())
    ]


def _lsl_streams() -> list[dict[str, Any]]:
    from emgstream_drivers.sources.lsl import find_streams

    try:
        streams = find_streams()
    except InputError as error:  # the serial ports are still worth listing
        print(f"emgstream: {error}", file=sys.stderr)
        return []
    return [{key: value for key, value in found._asdict().items() if key != "handle"} for found in streams]
