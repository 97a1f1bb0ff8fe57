"""Renders on request, by the public names alone, so that any release can run it.

It reads one job a line, such as `sequence fixed`, and answers with the folder of the source that did it.
"""

import sys
from dataclasses import replace
from pathlib import Path

import isp

SEQUENCE_FRAMES = 20


def main() -> None:
    still = isp.read_raw(sys.argv[1])
    # The camera pans across the still.
    corners = [(500 + 8 * index, 500 + 24 * index) for index in range(SEQUENCE_FRAMES)]
    frames = [replace(still, mosaic=still.mosaic[y : y + 1080, x : x + 1920].copy()) for y, x in corners]
    pipelines = {"float": isp.Pipeline(), "fixed": isp.Pipeline(hardware="generic")}
    for line in sys.stdin:
        work, arithmetic = line.split()
        if work == "still":
            pipelines[arithmetic].run(still)
        else:
            for _ in pipelines[arithmetic].run_sequence(frames):
                pass
        print(Path(isp.__file__).parents[1], flush=True)


if __name__ == "__main__":
    main()
