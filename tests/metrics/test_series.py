"""Series statistics against the standard library, worked values and planted changes."""

import statistics

import numpy as np
import pytest

from ecg_metrics import SERIES_CATALOGUE, InvalidRecordingError, series_statistics, series_trend


def each_minute(metric_id, values):
    return [(1.7e9 + 60 * minute, {metric_id: value}) for minute, value in enumerate(values)]


def found(points):
    return {key: result.value for key, result in series_statistics(points).items()}


def test_qt_dispersion_skips_recordings_without_a_value():
    given = [30.0, 50.0, 40.0, 90.0, 80.0, 35.0, 45.0]
    result = found(each_minute("qt_dispersion", [None, *given[:3], None, *given[3:], None]))
    percentiles = statistics.quantiles(given, n=100, method="inclusive")
    expected = {
        "recordings": 7,
        "duration": 7 / 60,
        "mean": statistics.mean(given),
        "sd": statistics.stdev(given),
        "p90": percentiles[89],
        "p99": percentiles[98],
        "above_80": 100 / 7,
        "rmssd": (5225 / 6) ** 0.5,
        "poincare": statistics.correlation(given[:-1], given[1:]),
    }
    assert {key: result[f"qt_dispersion_{key}"] for key in expected} == pytest.approx(expected, rel=0.004, abs=0.001)
    assert (result["recordings"], result["duration"]) == (10, 0.15)


def test_adjacent_differences_and_a_tie_of_regions():
    rows = [(10, "lateral"), (20, "anterior"), (60, "lateral")]
    points = [
        (time, {"qt_adjacent_difference": ms, "qt_adjacent_region": region}) for time, (ms, region) in enumerate(rows)
    ]
    assert (found(points)["qt_adjacent_difference_mean"], found(points)["qt_adjacent_region_commonest"]) == (
        30,
        "lateral",
    )
    assert found(points[:2])["qt_adjacent_region_commonest"] is None


@pytest.mark.parametrize("metric_id", ["t_pca_ratio", "twr_relative", "twr_absolute"])
def test_median_quartile_variation_repeatability_and_fences(metric_id):
    result = found(each_minute(metric_id, [10, 30, 20, 30, 50]))  # quartiles 20 and 30; pairs differ by 100 and 40 %
    keys = ("median", "cqv", "repeatability", "lower_fence", "upper_fence", "outliers")
    assert [result[f"{metric_id}_{key}"] for key in keys] == [30, 20, 70, -10, 60, 0]


def test_an_outlier_becomes_the_median_of_the_twenty_before():
    values = [float(value) for value in range(60)]
    values[0] = values[5] = values[40] = 1e6
    trend = series_trend(each_minute("twr_absolute", values), "twr_absolute")
    assert trend.outliers == 3
    assert trend.values[[0, 5, 40]].tolist() == [
        statistics.median(part) for part in (values[:20], values[:5], values[20:40])
    ]


def test_hourly_and_running_medians_of_any_metric():
    values = np.random.default_rng(1).uniform(380, 420, 240).tolist()
    points = each_minute("qt_interval", values)
    trend = series_trend(points[:120] + points[180:], "qt_interval")
    assert trend.hourly_medians == {hour: statistics.median(values[60 * hour : 60 * hour + 60]) for hour in (0, 1, 3)}
    assert trend.running_median[:120].tolist() == [
        statistics.median(values[max(end - 20, 0) : end]) for end in range(1, 121)
    ]


@pytest.mark.parametrize("seed", range(20))
def test_a_planted_step_is_where_cusum_finds_it(seed):
    random = np.random.default_rng(seed)
    early, late = int(random.integers(120, 540)), int(random.integers(800, 1300))
    minute = np.arange(1440)
    values = np.select([minute < early, minute < late], [30_000, 18_000], 26_000) + random.normal(0, 1500, 1440)
    values[random.choice(1440, 10)] = 500_000
    result = found(each_minute("twr_absolute", values))
    assert 60 * result["twr_absolute_early_change_time"] == pytest.approx(early, abs=2.1)
    assert 60 * result["twr_absolute_late_change_time"] == pytest.approx(late, abs=2.1)
    medians = [result[f"twr_absolute_{key}"] for key in ("early_before", "early_after", "late_before", "late_after")]
    assert medians == pytest.approx([30_000, 18_000, 18_000, 26_000], abs=600)


@pytest.mark.parametrize(("step", "latest"), [(60, 60), (540, 551)])
def test_a_lasting_step_beyond_the_fences_is_not_erased(step, latest):
    noise = np.random.default_rng(0).normal(0, 100, 600)
    result = found(each_minute("twr_absolute", np.where(np.arange(600) < step, 30_000, 10_000) + noise))
    assert step <= round(60 * result["twr_absolute_early_change_time"]) <= latest


def test_the_change_from_the_first_hour_needs_two_hours():
    points = each_minute("twr_absolute", [20_000] * 60 + [12_000] * 60)
    assert [found(points)[f"twr_absolute_{key}"] for key in ("first_hour", "second_hour", "hour_change")] == [
        20e3,
        12e3,
        -8e3,
    ]
    assert "two hours" in series_statistics(points[:70])["twr_absolute_hour_change"].reason


def test_points_may_come_once_and_in_any_order():
    points = each_minute("qt_dispersion", np.random.default_rng(2).uniform(20, 90, 50))
    assert found(iter(points[::2] + points[1::2])) == found(points)


@pytest.mark.parametrize("values", [[], [None], [float("nan")], [0.0], [0.0] * 200, [5.0] * 200])
@pytest.mark.parametrize("metric_id", ["qt_dispersion", "twr_absolute"])
def test_a_poor_series_gives_a_number_or_a_reason(metric_id, values):
    results = series_statistics(each_minute(metric_id, values))
    assert list(results) == list(SERIES_CATALOGUE)
    assert all((result.value is None) == bool(result.reason) for result in results.values())
    assert results["recordings"].value == len(values)
    assert results["qt_dispersion_poincare"].value is results["twr_absolute_early_change_time"].value is None


@pytest.mark.parametrize("minutes_before", [45, 150])
def test_an_ecg_on_arrival_does_not_start_the_hours_of_monitoring(minutes_before):
    arrival = [(-60 * minutes_before, {"twr_absolute": 25_000})]
    monitoring = [(60 * minute + 0.5 * (minute > 0), {"twr_absolute": 20_000 - 100 * minute}) for minute in range(120)]
    found = series_statistics(arrival + monitoring)
    assert (found["twr_absolute_first_hour"].value, found["twr_absolute_hour_change"].value) == (17_050, -6_000)
    assert series_statistics(arrival + monitoring[:80])["twr_absolute_hour_change"].value is None


def test_shares_of_rhythm_and_conduction_leave_out_what_was_not_measured():
    rhythms, widths_ms = (True, False, False, False, None), (90, 119, 120, None, 100)
    found = series_statistics(
        (60 * minute, {"sinus_rhythm": rhythms[minute], "qrs_duration": widths_ms[minute]}) for minute in range(5)
    )
    assert (found["non_sinus_share"].value, found["wide_qrs_share"].value) == (75, 25)


def test_bad_arguments():
    assert series_trend([(0, {})], "qt_interval") is None
    with pytest.raises(InvalidRecordingError, match="numeric metric"):
        series_trend([], "t_inversion_leads")
    with pytest.raises(InvalidRecordingError, match="finite time"):
        series_statistics([(float("nan"), {})])
