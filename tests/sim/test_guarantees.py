import pytest

from netalloc import Event, Profile, Trace, simulate
from tests.helpers import link, scenario, triangle

PRICE = Profile(times_s=[0, 0.1], values=[1, 2])
STEADY = scenario(
    link(fading="none", budget_w=0.01), link(trace=Trace(snr_db=[20, 15, 25], repeat=400), bands=2), price=PRICE
)


@pytest.mark.parametrize(
    ("network", "setting", "why"),
    [
        (scenario(), "Model 2", "unbounded"),
        (scenario(price=PRICE), "Model 1", "unbounded"),
        (scenario(link(doppler_hz=5)), "none", "not i.i.d."),
        (scenario(link(trace=Trace(snr_db=[30, -10], repeat=600))), "none", "every slot"),
        (triangle(0.3)[0], "none", "non-convex"),
        (scenario(events=(Event(kind="leave", link="1", slot=5),)), "none", "Events"),
    ],
)
def test_no_bound_is_claimed_where_an_assumption_fails(network, setting, why):
    found = simulate(network, 1200, policy="neely-yu").guarantee
    assert (found.setting, found.bounds) == (setting, ())
    assert why in found.why


@pytest.mark.parametrize("objective", ["energy", "throughput"])
def test_bounds_stand_beside_the_measured_values(objective):
    found = simulate(STEADY, policy="neely-yu", objective=objective).guarantee
    assert (found.setting, [bound.theorem for bound in found.bounds]) == ("common subset", ["Theorem 1", "Theorem 3"])
    assert all(bound.measured <= bound.bound for bound in found.bounds)


def test_the_measured_objective_is_the_excess_power_in_the_links_unit():
    result = simulate(scenario(link(fading="none")), 1000, policy="neely-yu")
    assert result.guarantee.bounds[0].measured == pytest.approx(result.ratio_to_best_fixed - 1, abs=1e-6)


def test_theorem_3_needs_alpha_to_be_v_squared():
    found = simulate(STEADY, policy="neely-yu", options={"V": 10, "alpha": 50}).guarantee
    assert [bound.theorem for bound in found.bounds] == ["Theorem 1"]


def test_the_default_policy_is_measured_not_proved():
    found = simulate(STEADY).guarantee
    assert found.bounds == ()
    assert "measured, not proved" in found.why
