"""From a policy's name, class or instance, and its options, to something that makes it."""

import hashlib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from functools import partial
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np
from pydantic import BaseModel

from netalloc.errors import InputError, choices, quote
from netalloc.model import Scenario
from netalloc.policies import BUILT_IN
from netalloc.sim.network import Network
from netalloc.sim.policy import Maker, Policy, Role, Steady

_Bare = str | type[Policy] | Policy
PolicyChoice = _Bare | tuple[_Bare, Mapping[str, Any]]


def is_pair(policy: object) -> bool:
    """Whether it is a policy with its options."""
    return isinstance(policy, tuple) and len(policy) == 2 and isinstance(policy[1], Mapping)


def _bare(policy: Any) -> Any:
    return policy[0] if is_pair(policy) else policy


def policy_class(policy: PolicyChoice) -> type[Policy]:
    policy = _bare(policy)
    if isinstance(policy, Policy):
        return type(policy)
    if isinstance(policy, type) and issubclass(policy, Policy):
        return policy
    if not isinstance(policy, str):
        raise InputError(
            f"A policy is a name or a subclass of netalloc.Policy, or an instance of one, not {quote(policy)}."
        )
    if policy not in BUILT_IN:
        own = " Only --policy on the command line can name a class of your own." if ":" in policy else ""
        raise InputError(f"{quote(policy)} is not a policy. {choices(policy, BUILT_IN)}{own}")
    module, name = BUILT_IN[policy]
    found: type[Policy] = getattr(import_module(f"netalloc.{module}"), name)
    return found


def traits(policy: PolicyChoice) -> type[Policy] | Policy:
    """Where to read a policy's traits: an instance may have its own."""
    return bare if isinstance(bare := _bare(policy), Policy) else policy_class(policy)


def policy_name(policy: PolicyChoice) -> str:
    found = policy_class(policy)
    return str(vars(traits(policy)).get("name") or vars(found).get("name") or found.__name__)


def own_options(policy: PolicyChoice) -> dict[str, Any]:
    """Those that come with it: an instance's, and a pair's."""
    held = getattr(traits(policy), "options", None)
    given = (
        {name: value for name, value in held if name in held.model_fields_set} if isinstance(held, BaseModel) else {}
    )
    return given | (dict(policy[1]) if isinstance(policy, tuple) else {})


def options_digest(policies: Iterable[PolicyChoice]) -> str | None:
    """What tells a stored study's policies from their namesakes with other options. None if they have none."""
    each = [sorted(own_options(policy).items()) for policy in policies]
    whole = [[(key, one.tolist() if isinstance(one, np.ndarray) else one) for key, one in own] for own in each]
    return hashlib.sha256(ascii(whole).encode()).hexdigest() if any(each) else None


def chosen(
    scenario: Scenario, policy: PolicyChoice | None, options: Mapping[str, Any] | None
) -> tuple[Scenario, PolicyChoice]:
    """The scenario with this policy in its settings, and the policy with all its options. Settings hold numbers."""
    policy = scenario.settings.policy if policy is None else policy
    bare, options = _bare(policy), own_options(policy) | dict(options or {})
    numbers = {key: value for key, value in options.items() if isinstance(value, Real) or isinstance(bare, str)}
    return scenario.with_settings(policy=policy_name(policy), options=numbers), (bare, options)


def steady_power(policy: PolicyChoice) -> Steady | None:
    """Only of a class as it stands, under its own name and with no options."""
    own = vars(policy_class(policy))
    return None if own_options(policy) or policy_name(policy) != own.get("name") else own.get("steady_power")


def policies_for(scenario: Scenario, role: Role | None = None) -> list[str]:
    """The built-in policies that can run a scenario: all of them, or those of one role."""
    classes = {name: policy_class(name) for name in BUILT_IN}
    return [name for name, found in classes.items() if role in (None, found.role) and not found.refusal(scenario)]


def paper_policy() -> str:
    return next(name for name in BUILT_IN if policy_class(name).role is Role.PAPER)


def maker(policy: PolicyChoice, scenario: Scenario) -> Maker:
    """With its own options, over those of the scenario."""
    found = traits(policy)
    if why := found.refusal(scenario):
        raise InputError(f"{policy_name(policy)} {why}. Choose another policy.")
    try:
        options = found.Options(**scenario.settings.options | own_options(policy))
    except InputError as error:
        raise InputError(*(f"Options of {policy_name(policy)}: {fault}" for fault in error.problems)) from None
    return partial(_started_copy, found, options) if isinstance(found, Policy) else partial(found, options=options)


def _started_copy(instance: Policy, options: Any, network: Network) -> Policy:
    """A copy, so that no run learns from an earlier one."""
    try:
        policy = deepcopy(instance)
    except (TypeError, RuntimeError) as error:
        raise InputError(
            f"Each run takes a copy of {policy_name(instance)}, which cannot be copied ({error}). "
            "Make that part in start(), or give the class a __deepcopy__."
        ) from None
    Policy.__init__(policy, network, options)
    return policy
