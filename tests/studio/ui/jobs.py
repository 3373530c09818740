"""Work for the task runner's tests, in a module that a worker process can import."""

import os
import time

from fitting.errors import UserError


def count(progress, preview):
    for stage in ("first", "second"):
        progress(stage, 1, 2)
    preview("rough")
    return os.getpid()


def go_on(progress):
    while True:
        progress("going on", 0, 1)
        time.sleep(0.01)


def hang(progress):
    progress("hanging", 0, 1)
    time.sleep(600)


def refuse(progress, **arguments):
    raise UserError("<b>cam</b>.mp4", "It is empty.", "Copy it again.")


def break_down(progress):
    raise KeyError("wrist")


def die(progress):
    os._exit(9)
