"""python -m benchmarks.accuracy SUITES_FOLDER [SUITE ...]: print the figures as Markdown tables."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.accuracy.trials import SUITES, run_person

FROZEN = ["adaptation.enabled=false"]
COLUMNS = (
    "accuracy",
    "frozen",
    "worst_loss",
    "hit",
    "wrong",
    "stray",
    "delay_ms",
    "confidence",
    "not_ok",
    "rollbacks",
)
PARTS = {
    "Nothing": [],
    "Learning": ["adaptation.learning=false"],
    "Rotation": ["adaptation.rotation=false"],
    "Channel check": ["quality.enabled=false"],
    "Distance test": ["control.reject_unknown=false"],
    "Confidence test": ["control.min_confidence=0"],
    "Lower confidence to go on": ["control.hold_confidence=1"],
    "Features across channels": ["features.names=log_mav,shape,ar4"],
    "All features but `log_mav`": ["features.names=log_mav"],
    "The classifier (plain SEQDA)": ["classifier.name=seqda"],
}


def row(*cells):
    print(
        "|", " | ".join(f"{cell:.1f}" if isinstance(cell, float) else cell for cell in cells), "|", flush=True
    )


def header(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def mean(people):
    return {name: float(np.mean([person[name] for person in people])) for name in people[0]}


def print_figures(run, suites, settings, show_people):
    header("Suite", *COLUMNS)
    for suite in suites:
        people = [
            adapted
            | {"frozen": frozen["accuracy"], "worst_loss": max(0.0, frozen["accuracy"] - adapted["accuracy"])}
            for adapted, frozen in run(suite, [settings, settings + FROZEN])
        ]
        figures = mean(people) | {"worst_loss": max(person["worst_loss"] for person in people)}
        row(f"`{suite}`", *(figures.get(name, "") for name in COLUMNS))
        for number, person in enumerate(people if show_people else [], 1):
            row(str(number), *(mean([person]).get(name, "") for name in COLUMNS))


def print_parts(run, suites, settings):
    header("Switched off", *(f"`{suite}`" for suite in suites))
    for part, keys in PARTS.items():
        means = [mean([person for (person,) in run(suite, [settings + keys])]) for suite in suites]
        row(
            part,
            *(
                " / ".join(
                    f"{m[name]:.1f}" for name in ("accuracy", "hit", "stray" if "stray" in m else "wrong")
                )
                for m in means
            ),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds SUITE/PERSON/train.npz and test.npz")
    parser.add_argument("suite", nargs="*", help=f"any of {', '.join(SUITES)} (default: all)")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--people", action="store_true", help="print a row for each person too")
    parser.add_argument("--parts", action="store_true", help="switch each part of the decoder off in turn")
    options = parser.parse_args()
    suites = options.suite or list(SUITES)
    for suite in suites:
        if suite not in SUITES or not (options.folder / SUITES[suite][0]).is_dir():
            parser.error(f"there is no suite {suite} in {options.folder}")
    with ProcessPoolExecutor() as pool:

        def run(suite, variants):
            folders = sorted((options.folder / SUITES[suite][0]).iterdir())
            return list(pool.map(partial(run_person, suite=suite, variants=variants), folders))

        if options.parts:
            print_parts(run, suites, options.set)
        else:
            print_figures(run, suites, options.set, options.people)


if __name__ == "__main__":
    main()
