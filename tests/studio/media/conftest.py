import os

import pytest


@pytest.fixture(autouse=True)
def ordinary_priority():
    """Run as root, the AV1 encoder gives its caller real-time priority, and later tests would starve the machine."""
    yield
    if hasattr(os, "sched_setscheduler"):
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
