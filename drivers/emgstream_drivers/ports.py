"""Opening a serial port for this process alone, with as little latency as it allows."""

import errno
import os
from contextlib import suppress

import serial

from emgstream.errors import InputError
from emgstream.plugins import DeviceBusy


def open_port(port: str, baud: int) -> serial.Serial:
    """An 8N1 port whose reads and writes never wait. Raises DeviceBusy, or OSError with the remedy."""
    try:
        link = serial.Serial(port, baud, timeout=0, write_timeout=0, exclusive=True)
    except serial.SerialException as error:
        raise _explain(port, error) from error
    except (ValueError, OverflowError) as error:
        raise InputError(f"Cannot open {port} at {baud} baud: {error}. Check the port and baud.") from error
    # This takes an FTDI adapter from 16 ms to 1 ms. Other ports, and other systems, refuse it.
    with suppress(ValueError, NotImplementedError, AttributeError):
        link.set_low_latency_mode(True)
    return link


def _explain(port: str, error: OSError) -> OSError:
    if error.errno in (errno.EAGAIN, errno.EBUSY):
        return DeviceBusy(
            f"{port} is in use by another program. Close the serial monitor or the other emgstream."
        )
    if error.errno == errno.ENOENT:
        return OSError(f"There is no port {port}. Plug the device in; `emgstream devices` lists the ports.")
    if error.errno == errno.EACCES:
        return OSError(f"No permission to open {port}. Join the group that owns it, usually dialout.")
    reason = os.strerror(error.errno) if error.errno else "it is not a serial port, or has just gone"
    return OSError(f"Cannot open {port}: {reason}. `emgstream devices` lists the ports.")
