"""The equation of each species, from its reactions and the size of its compartment.

Reactions change amounts. A species whose id means a concentration c = n/V therefore obeys
dc/dt = (Σ stoichiometry · rate − c · dV/dt) / V. Where V may jump, dV/dt does not exist, so the
amount n is the state, and c follows from it.
"""

from dataclasses import replace

from symkoop.equations.model.dependence import dependents
from symkoop.equations.model.rates import ONE, ZERO, rate_of_change
from symkoop.equations.model.syntax import Declaration, Node, name, operation
from symkoop.equations.readers.sbml.components import Components, Quantity


class Balances:
    """`apply` gives every species that changes a `rate` or a `formula`, in place."""

    def __init__(self, components: Components) -> None:
        self.components, self.quantities = components, components.quantities
        self.assigned = {each.name for event in components.events for each in event.changes}
        moving = {key for key, each in self.quantities.items() if each.rate or each.changes}
        moving |= {components.time, *(f"{key}'" for key in components.formulas.rates_used)}
        links = {key: each.formula for key, each in self.quantities.items() if each.formula}
        for key, each in self.quantities.items():
            if each.compartment and not each.formula:
                links[key] = name(each.compartment)
        self.jumping = dependents(links, self.assigned)
        self.varying = dependents(links, moving | self.assigned)
        self._rates: dict[str, Node | None] = {components.time: ONE}

    def apply(self) -> None:
        species = {key: each for key, each in self.quantities.items() if each.kind == "species"}
        homes = {each.compartment for each in species.values()} & self.varying
        growth = {key: self._rate_of(key) for key in homes}
        for key, each in species.items():
            if not each.formula:
                self._balance(key, each, growth.get(each.compartment, ZERO))
        self._rates = {self.components.time: ONE}
        for key, place in self.components.formulas.rates_used.items():
            if key not in self.quantities:
                raise place.error(f"rateOf is given '{key}', which is not defined.")
            if not self.quantities[key].rate:
                if (rate := self._rate_of(key, are_balanced=True)) is None:
                    raise place.error(f"rateOf({key}) is refused: its formula is not smooth.")
                self.quantities[f"{key}'"] = Quantity("rate", place, formula=rate)

    def _balance(self, key: str, species: Quantity, growth: Node | None) -> None:
        place = species.place._replace(context=f"the species '{key}'")
        own, size = name(key, place), name(species.compartment, place)

        def make(operator: str, *operands: Node) -> Node:
            return operation(operator, operands, place)

        gain = make("+", *species.changes) if species.changes else None
        if gain and species.conversion:
            gain = make("*", name(species.conversion, place), gain)
        if species.compartment not in self.varying:
            if gain:
                species.rate = make("/", gain, size) if species.compartment else gain
        elif species.compartment in self.jumping and species.rate:
            if growth is None:
                raise place.error(
                    "a rate rule for a concentration is refused where events change the size of "
                    "the compartment and its formula is not smooth."
                )
            gain = make("+", make("*", size, species.rate), make("*", own, growth))
            self._follow_amount(key, species, gain)
        elif not species.rate:
            is_smooth = growth is not None and species.compartment not in self.jumping
            if growth and is_smooth and (gain or key in self.assigned):
                species.rate = make("/", make("-", gain or ZERO, make("*", own, growth)), size)
            else:
                self._follow_amount(key, species, gain)

    def _follow_amount(self, key: str, species: Quantity, gain: Node | None) -> None:
        place, size = species.place, name(species.compartment, species.place)
        if species.initial is None:
            raise place.error(f"the species '{key}' has no initial value. Give it one.")
        amount = self.components.fresh_name(f"{key}_amount")
        start = operation("*", [species.initial, size], place)
        self.quantities[amount] = Quantity("amount", place, initial=start, rate=gain)
        species.rate, species.formula = None, operation("/", [name(amount), size], place)

        def with_amount(change: Declaration) -> Declaration:
            value = operation("amount of", [change.value, size], place)
            return replace(change, name=amount, value=value) if change.name == key else change

        self.components.events = [
            replace(event, changes=tuple(map(with_amount, event.changes)))
            for event in self.components.events
        ]

    def _rate_of(self, key: str, are_balanced: bool = False) -> Node | None:
        """d/dt of a quantity between events, or None if it is not known to be smooth."""
        if key not in self._rates:
            self._rates[key] = None  # which ends a circle of rules
            each = self.quantities.get(key)
            if each is None or (each.compartment in self.varying and not are_balanced):
                return None
            if each.formula:
                rate = rate_of_change(each.formula, lambda x: self._rate_of(x, are_balanced))
            else:
                rate = name(f"{key}'", each.place) if each.rate or each.changes else ZERO
            self._rates[key] = rate
        return self._rates[key]
