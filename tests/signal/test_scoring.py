import math

import pytest

from benchmarks.scoring import Detection, agreement, detection


def test_mean_and_sd_skip_the_farthest_errors_but_the_counts_do_not():
    errors = [-1] * 11 + [1] * 11 + [0, 90, -40]
    result = agreement("qrs_duration", [("100", 100 + error) for error in errors] + [("100", None), ("", 7)])
    assert (result.mean, result.sd) == pytest.approx((0, 1))
    assert (result.references, result.given, result.gross) == (26, 25, 2)


def test_an_axis_error_goes_the_short_way_round():
    assert agreement("t_axis", [("175", -175)] * 3).errors.tolist() == [10] * 3


def test_a_value_for_an_absent_wave_is_invented():
    result = agreement("p_duration", [("absent", 110), ("absent", None)])
    assert (result.absent, result.invented, result.references) == (2, 1, 0)
    assert math.isnan(result.sd)


def test_detection_counts_each_kind_of_outcome():
    found = detection([(True, True), (True, False), (False, True), (False, False), (False, False), (False, False)])
    assert found == Detection(hits=1, positives=2, false_alarms=1, negatives=4)
    assert (found.sensitivity, found.specificity) == (0.5, 0.75)
