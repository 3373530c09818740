from itertools import permutations

import numpy as np
import pytest

from fitting.stages.windows import CONTEXT, WINDOW, plan_windows

RANGES = [(0, 1, 1), (0, 140, 140), (0, 141, 141), (0, 360, 360), (2, 900, 902), (0, 1121, 1121), (1, 9000, 9005)]


def rows_of(window):
    rows = range(window.rows.start, window.rows.stop)
    return set(rows), set(rows[window.free])


@pytest.mark.parametrize(("start", "stop", "count"), RANGES)
def test_windows_cover_the_range_and_a_wave_can_run_at_once(start, stop, count):
    covered = set()
    for wave in plan_windows(start, stop, count):
        for (read, _), (_, changed) in permutations(map(rows_of, wave), 2):
            assert not read & changed
        for read, changed in map(rows_of, wave):
            assert len(changed) <= WINDOW and read <= set(range(count))
            assert not (read - changed) & (set(range(start, stop)) - covered), "held frames are already solved"
            covered |= changed
    assert covered == set(range(start, stop))


@pytest.mark.parametrize(("start", "stop", "count"), RANGES)
def test_every_step_between_frames_is_last_solved_with_both_in_view(start, stop, count):
    joined = np.ones(count - 1, bool)
    for window in (window for wave in plan_windows(start, stop, count) for window in wave):
        read, changed = rows_of(window)
        for step in range(max(min(changed) - 1, 0), min(max(changed) + 1, count - 1)):
            joined[step] = {step, step + 1} <= read
    assert joined.all()


def test_a_long_take_keeps_several_cores_busy():
    waves = plan_windows(0, 9000, 9000)
    assert min(map(len, waves)) >= 8
    assert sum(window.rows.stop - window.rows.start - CONTEXT for wave in waves for window in wave) < 1.2 * 9000
