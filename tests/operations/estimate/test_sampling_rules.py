"""The rules of sampling, on counts that are made up here."""

import pytest
from scipy.stats import binomtest, norm

from asyncfsm.operations.mine.evaluators import sampling_rules as rules
from asyncfsm.operations.mine.forecast import exact_seconds, plan_would_pay
from asyncfsm.operations.mine.worker_miner import Cost


def column(population, drawn, hits, unknown=0):
    """Under MNI, with nothing proven beyond the sample."""
    fields = dict.fromkeys(rules.ColumnSample._fields, 0)
    fields |= {"population": population, "mass": population, "inherited": population}
    fields |= {"drawn": drawn, "drawn_mass": drawn, "squares": drawn, "unknown_mass": unknown}
    fields |= {"hit_mass": hits, "confirmed_score": hits}
    fields["possible_score"] = population - (drawn - hits - unknown)
    return rules.ColumnSample(**fields)


def estimate(sample, width=2.0):
    return list(rules.estimate_score(sample, width))


@pytest.mark.parametrize("hits", [1, 30, 99])
def test_in_a_huge_column_the_interval_is_wilsons(hits):
    right = binomtest(hits, 100).proportion_ci(0.95, "wilson")
    found = estimate(column(10**12, 100, hits), norm.ppf(0.975))
    assert found == pytest.approx([hits * 1e10, right.low * 1e12, right.high * 1e12])


def test_a_column_that_is_drawn_in_full_or_not_at_all_says_what_is_proven():
    assert estimate(column(500, 500, 120)) == [120, 120, 120]
    assert estimate(column(500, 500, 120, unknown=10)) == [125, 120, 130]
    assert estimate(column(500, 0, 0)) == [250, 0, 500]


def test_unknown_samples_raise_only_the_high_end():
    _, low, high = estimate(column(10_000, 100, 30))
    _, unknown_low, unknown_high = estimate(column(10_000, 100, 30, unknown=20))
    assert unknown_low == low
    assert unknown_high == estimate(column(10_000, 100, 50))[2] > high


def test_the_risk_is_shared_among_ends_looks_and_columns():
    assert 2 * rules.LOOKS * 5 * norm.sf(rules.interval_width(0.9, 5)) == pytest.approx(0.1)


def test_the_forecast_puts_timed_checks_in_the_place_of_the_samples():
    cost = Cost(
        seconds=10, sampling_seconds=4, projected_work=900, rehearsed_work=30, rehearsed_seconds=2
    )
    assert exact_seconds(cost, workers=2) == (10 - 4 + 60) / 2
    assert exact_seconds(cost, workers=2, elapsed=6) == 6 + (60 - 4) / 2
    assert exact_seconds(cost, workers=2, elapsed=3600) < 40  # It waited for something else.


def test_a_plan_pays_with_many_workers_and_narrow_levels_of_stragglers_ahead():
    slow = Cost(candidates=20, cut_off=10)
    assert plan_would_pay(slow, levels_left=10, workers=64)
    assert not plan_would_pay(slow, levels_left=10, workers=2)
    assert not plan_would_pay(slow, levels_left=1, workers=64)
    assert not plan_would_pay(slow._replace(cut_off=1), levels_left=10, workers=64)
    assert not plan_would_pay(Cost(candidates=5000, cut_off=5000), levels_left=10, workers=64)
    assert not plan_would_pay(Cost(), levels_left=10, workers=64)
