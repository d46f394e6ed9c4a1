"""`emgstream calibrate`."""

import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from emgstream.calibration.feeds import open_feed
from emgstream.calibration.guide import Interrupted
from emgstream.calibration.plan import MOST_REPETITIONS, Request
from emgstream.calibration.procedure import Calibration, model_files
from emgstream.calibration.terminal import TerminalGuide, split_names
from emgstream.cli.options import ConfigOption, SetOption, command_config

Names = list[str] | None


def command(
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The model. Default: model.path, or the daemon's.")
    ] = None,
    movements: Annotated[
        Names, typer.Option(metavar="NAMES", help="The movements, with commas between. Rest is added.")
    ] = None,
    repetitions: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=MOST_REPETITIONS, help="Takes of each movement.")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Touch up the model from two seconds of each movement.")
    ] = False,
    add: Annotated[Names, typer.Option(metavar="NAMES", help="Add movements to the model.")] = None,
    remove: Annotated[Names, typer.Option(metavar="NAMES", help="Remove movements from the model.")] = None,
    redo: Annotated[Names, typer.Option(metavar="NAMES", help="Record just these movements again.")] = None,
    recording: Annotated[
        Path | None,
        typer.Option("--from", metavar="RECORDING", help="The takes to build on, for a model from `train`."),
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Carry on with an interrupted calibration.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Ask nothing, and save the result.")] = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Record each movement at a prompt, train a model and put it in force. The previous one is kept."""
    settings = command_config(config, overrides)
    request = Request(
        movements=split_names(movements),
        repetitions=repetitions,
        quick=quick,
        add=split_names(add),
        remove=split_names(remove),
        redo=split_names(redo),
        resume=resume,
        recording=recording,
    )
    is_attended = not yes and sys.stdin is not None and sys.stdin.isatty()
    files = None
    try:
        with closing(TerminalGuide(Console(), is_attended=is_attended)) as guide, open_feed(settings) as feed:
            files = model_files(model or settings.model.path or feed.model_path)
            calibration = Calibration(request, files, settings, feed, guide)
            guide.say(feed.description)
            calibration.run()
    except (Interrupted, KeyboardInterrupt) as error:
        is_kept = files is not None and files.unfinished.exists()
        kept = " The takes so far are kept: carry on with --resume." * is_kept
        sys.exit(f"emgstream: {str(error) or 'Interrupted.'} The model is unchanged.{kept}")
