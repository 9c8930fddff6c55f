"""A model as it is solved: checked for ineffective edits, and with its requirements listed."""

from copy import copy
from typing import Any

import cvxpy as cp

from gridclear.errors import InputError
from gridclear.model.additions import additions_to
from gridclear.model.commitment import CommitmentModel
from gridclear.model.component import Constraints, flat
from gridclear.model.requirements import (
    Balance,
    ProductRequirements,
    Requirement,
    ReserveRequirement,
)
from gridclear.solve.matrix import compile_problem


class PreparedModel(CommitmentModel):
    """A copy that later changes to the model `as_given` leave alone.

    Its `cost` and `constraints` have the user's `additions` in their linear form.
    """

    def __init__(self, model: CommitmentModel):
        refuse_idle_edits(model)
        refuse_other_suppliers(model)
        self.as_given = model.snapshot()
        vars(self).update(vars(model.snapshot()))
        self.case, self.additions = model.case.checked(), additions_to(model)
        if self.additions:
            self.cost = model.as_built.cost + self.additions.cost
            self.constraints |= self.additions.constraints | model.flow_definitions()
            self._free_costless_units()

    @property
    def requirements(self) -> list[Requirement]:
        """All but the limits on flows and the losses, which are added as they are needed."""
        reserves = [
            name for name in ReserveRequirement.PRODUCTS if name in self.reserves.constraints
        ]
        products = "reserve_demand" in self.constraints.keys() & self.reserves.constraints.keys()
        return [
            Balance(self),
            *([ProductRequirements(self)] if products else []),
            *(ReserveRequirement(self, name) for name in reserves if name in self.constraints),
            *(self.additions.requirements if self.additions else ()),
        ]

    def dual_rule(self) -> dict[str, Any]:
        """For `Duals`: where duals are not unique, a user's constraint gets the least.

        An equality that nobody pays for only defines something, so its dual does not count.
        """
        added = self.additions.constraints if self.additions else {}
        own = [c for each in self.requirements if each.name not in added for c in each.constraints]
        secondary = [
            each
            for name, constraints in added.items()
            if name in self.constraints
            for each in constraints
            if name not in self.free_of_charge or not isinstance(each, cp.constraints.Equality)
        ]
        return {"priced": own, "secondary": secondary}

    def _free_costless_units(self) -> None:
        """A unit is kept on only while that costs nothing, which the additions may have changed."""
        assert self.additions is not None
        fleet, weights = self.fleet, self.additions.weights
        costly = weights(fleet.on)[1] | weights(fleet.start)[0] | weights(fleet.stop)[0]
        if (freed := fleet.kept_on & costly.any(axis=1, keepdims=True)).any():
            self.fleet = fleet.freeing(freed)
            self.components = self.components | {fleet.name: self.fleet}
            if self.constraints.get("must_run") is fleet.constraints["must_run"]:
                changed = {"must_run": self.fleet.constraints["must_run"]}
                self.constraints |= changed
                self.as_built = self.as_built._replace(
                    constraints=self.as_built.constraints | changed
                )

    def without(self, names: list[str]) -> "PreparedModel":
        """The model with some of the added constraints left out."""
        other = copy(self)
        other.constraints = {n: each for n, each in self.constraints.items() if n not in names}
        other.additions = copy(self.additions)
        if other.additions:
            kept = [each for each in other.additions.requirements if each.name not in names]
            other.additions.requirements = kept
        return other


def prepared(model: CommitmentModel) -> PreparedModel:
    return model if isinstance(model, PreparedModel) else PreparedModel(model)


def refuse_idle_edits(model: CommitmentModel) -> None:
    """The model was written from its case, settings and components, and no longer reads them."""
    built = model.as_built
    built.source.refuse_edits("model")
    for name, value in built.settings.items():
        if getattr(model, name) is not value and getattr(model, name) != value:
            raise InputError(
                f"model.{name} was changed after the model was built, which cannot take effect. "
                f"Pass {name} to CommitmentModel."
            )
    for name in vars(model).keys() & {"losses", "carbon_price"}:
        raise InputError(f"Nothing reads model.{name}. Pass {name} to CommitmentModel.")
    for name in vars(model).keys() & {"constraint", "costs", "objective"}:
        raise InputError(f"Nothing reads model.{name}. Add to model.cost or model.constraints.")
    for name, before in built.terms.items():
        now = model.components[name].terms()
        if [*map(id, now)] != [*map(id, before)]:
            raise InputError(
                f"The component {name} was changed after the model was built, which cannot take "
                "effect. Add to model.cost or model.constraints instead."
            )


def refuse_other_suppliers(model: CommitmentModel) -> None:
    """Energy and reserve are paid as the built-in constraints count them, so that cannot change."""
    if "balance" not in model.constraints:
        raise InputError("The model has lost its constraint 'balance'.")
    built: Constraints = model.as_built.constraints
    priced = {"balance", "reserve_demand", *ReserveRequirement.PRODUCTS}
    for name in built.keys() & model.constraints.keys() & priced:
        now, before = model.constraints[name], built[name]
        if now is before:
            continue
        known = set(before.variables())
        for variable in (v for c in flat({name: now}) for v in c.variables() if v not in known):
            raise InputError(
                f"The constraint {name!r} holds {variable.name()}, which belongs to no component. "
                "Write a Component for it, and pass that in components."
            )
        if type(now) is not type(before) or now.shape != before.shape or _differ(now, before):
            raise InputError(
                f"The constraint {name!r} sets a price, so only its constant can be changed. Add "
                "your own constraint under another name, and it is priced too."
            )


def _differ(first: cp.Constraint, second: cp.Constraint) -> bool:
    difference = cp.Problem(cp.Minimize(0), [first.expr - second.expr <= 0])
    return not first.expr.is_affine() or any(abs(compile_problem(difference).rows.data) > 1e-12)
