"""`emgstream ui`."""

from pathlib import Path
from typing import Annotated

import typer

from emgstream.cli.options import ConfigOption, SetOption, command_config
from emgstream.ui.launch import LOOPBACK, USUAL_PORT, listen


def command(
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help=f"Default: {USUAL_PORT}, or else any free port."),
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. Another address lets a tablet in.")
    ] = LOOPBACK,
    results: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="For the tasks' CSV files. Default: results in the state folder."
        ),
    ] = None,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Serve the dashboard: live signal and decisions, guided calibration, practice and assessment."""
    settings = command_config(config, overrides)
    with listen(host, port) as listener:
        from emgstream.ui.server import serve  # only now is the extra known to be installed

        serve(settings, listener, host, browser=not no_browser, results=results and results.absolute())
