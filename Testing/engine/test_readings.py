import numpy as np

from cardiotrack.engine.readings import Readings


def test_a_reading_holds_only_for_its_own_key_and_near_its_own_points():
    readings, points = Readings(0.5), np.arange(12.0).reshape(4, 3)
    readings.keep(3, points, "edges")
    assert readings.near(3, points + np.array([0.4, 0, 0])) == "edges"
    assert readings.near(3, points + np.array([0.4, 0.4, 0])) is None
    assert readings.near(4, points) is None
