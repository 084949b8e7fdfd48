import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from basestation.station.mesh import estimates
from basestation.station.mesh.estimates import Change, add_samples, posterior, remembered
from basestation.store.records import LinkRecord

WEEK = 10080


def estimate(sent, failed, prior=0.01):
    return posterior(np.array([float(sent)]), np.array([float(failed)]), prior)[0]


def link_with(sent, failed):
    link = LinkRecord("0000", "0001")
    add_samples(link, sent, failed, 0, WEEK)
    return link


@pytest.mark.parametrize("prior", [0.001, 0.01, 0.2])
def test_with_no_samples_the_estimate_is_the_prior(prior):
    assert estimate(0, 0, prior).failure == pytest.approx(prior, rel=0.01)


def test_a_few_successes_do_not_make_a_link_look_perfect():
    few, many = estimate(10, 0), estimate(10_000, 0)
    assert 0.008 < few.failure < 0.01
    assert few.high > 0.03
    assert 0 < many.failure < 0.0005


def test_the_prior_yields_to_a_link_that_is_plainly_weak():
    assert estimate(400, 80).failure == pytest.approx(0.2, abs=0.01)


@given(st.integers(0, 5000), st.floats(0, 1))
def test_the_mean_agrees_with_plain_integration(sent, part):
    failed = round(sent * part)
    odds = np.linspace(-16, 12, 40001)
    log_density = failed * special.log_expit(odds) + (sent - failed) * special.log_expit(-odds)
    log_density -= (odds - estimates._prior_centre(0.01)) ** 2 / (2 * estimates.PRIOR_SPREAD**2)
    density = np.exp(log_density - log_density.max())
    mean = integrate.trapezoid(density * special.expit(odds)) / integrate.trapezoid(density)
    found = estimate(sent, failed)
    assert found.failure == pytest.approx(mean, rel=2e-3)
    assert found.low < found.failure < found.high


def test_the_interval_holds_the_truth_nineteen_times_in_twenty():
    rng = np.random.default_rng(1)
    truth = special.expit(rng.normal(estimates._prior_centre(0.01), estimates.PRIOR_SPREAD, 4000))
    found = posterior(np.full(4000, 800.0), rng.binomial(800, truth).astype(float), 0.01)
    held = np.mean([each.low <= rate <= each.high for each, rate in zip(found, truth, strict=True)])
    assert 0.93 < held < 0.97


def test_samples_count_half_after_the_half_life():
    assert remembered(link_with(8000, 80), WEEK, WEEK) == pytest.approx((4000, 40))


def test_a_weak_link_that_nobody_uses_never_comes_to_look_good():
    sent, failed = remembered(link_with(800, 160), 1000 * WEEK, WEEK)
    assert estimate(sent, failed).failure > 0.15


@pytest.mark.parametrize("rate", [0.002, 0.01, 0.05, 0.2, 0.6])
def test_a_steady_link_raises_no_change(rate):
    rng = np.random.default_rng(2)
    link = link_with(800, int(rng.binomial(800, rate)))
    changes = [
        add_samples(link, 10, int(failed), cycle, WEEK)
        for cycle, failed in enumerate(rng.binomial(10, rate, 10_000))
    ]
    assert not any(changes)
    assert link.failed / link.sent == pytest.approx(rate, rel=0.2)


@pytest.mark.parametrize(
    ("before", "after", "change", "within"),
    [
        (0.01, 0.3, Change.WORSE, 80),
        (0.01, 0.1, Change.WORSE, 400),
        (0.6, 1, Change.WORSE, 60),
        (0.3, 0.01, Change.BETTER, 120),
    ],
)
def test_a_change_is_noticed_however_long_the_history(before, after, change, within):
    rng = np.random.default_rng(3)
    link = link_with(1_000_000, int(1_000_000 * before))
    changes = [add_samples(link, 1, int(rng.random() < after), 0, WEEK) for _ in range(within)]
    assert [found for found in changes if found] == [change]
    assert link.failed / link.sent == pytest.approx(after, abs=0.12)
