"""What an SBML model declares, as syntax trees: its quantities, reactions, rules and events."""

import math
from dataclasses import dataclass, field
from typing import Any

from symkoop.equations.model.dependence import unused_name
from symkoop.equations.model.syntax import Declaration, Event, Node, Place, name, number, operation
from symkoop.equations.readers.sbml.document import place_of
from symkoop.equations.readers.sbml.mathml import Formulas, any_number


@dataclass
class Quantity:
    """Anything with an id and a value: a compartment, species, parameter, stoichiometry or rate."""

    kind: str
    place: Place
    label: str = ""
    initial: Node | None = None
    formula: Node | None = None  # its value at all times
    rate: Node | None = None  # by a rate rule
    compartment: str = ""  # of a species whose id means its concentration
    is_fixed: bool = False  # a species that reactions do not change
    conversion: str = ""  # the parameter that scales what reactions do to a species
    changes: list[Node] = field(default_factory=list)  # to a species' amount, by each reaction


class Components:
    """`quantities` by id, in the file's order, and `events`. `aliases` name local parameters."""

    def __init__(self, model: Any, file: str) -> None:
        self.model, self.file = model, file
        self.quantities: dict[str, Quantity] = {}
        self.aliases: dict[str, str] = {}
        parts = [*model.getListOfCompartments(), *model.getListOfSpecies()]
        parts += [*model.getListOfParameters(), *model.getListOfReactions()]
        parts += [each for x in model.getListOfReactions() for each, _ in _participants(x)]
        ids = frozenset(each.getId() for each in parts)
        self._taken = set(ids)
        self.time = self.fresh_name("time" if "t" in ids else "t")
        self.formulas = Formulas(model, ids, self.time)
        for each in model.getListOfCompartments():
            is_set = each.isSetSize() or model.getLevel() == 1
            self._declare(each, "compartment").initial = _value(each.getSize(), is_set)
        for each in model.getListOfParameters():
            self._declare(each, "parameter").initial = _value(each.getValue(), each.isSetValue())
        self._species()
        for each in model.getListOfReactions():
            self._reaction(each)
        self._name_local_parameters_briefly()
        self._rules()
        self.events = [found for x in model.getListOfEvents() if (found := self._event(x))]

    def fresh_name(self, wanted: str) -> str:
        """A name that nothing in the model has, nor will have."""
        return unused_name(wanted, self._taken)

    def _place(self, element: Any, context: str = "") -> Place:
        return place_of(element, self.file, context)

    def _declare(self, element: Any, kind: str, key: str = "") -> Quantity:
        key = key or element.getId()
        if not key or key in self.quantities:
            fault = f"the id '{key}' is used twice" if key else f"this {kind} has no id"
            raise self._place(element).error(f"{fault}. Give each part an id of its own.")
        label = " ".join(element.getName().split()) if element.getName() != element.getId() else ""
        self.quantities[key] = Quantity(kind, self._place(element), label)
        return self.quantities[key]

    def _find(self, key: str, place: Place, *kinds: str) -> Quantity:
        if key not in self.quantities or self.quantities[key].kind not in kinds:
            raise place.error(f"there is no {' or '.join(kinds[:3])} with the id '{key}'.")
        return self.quantities[key]

    def _target(self, key: str, place: Place) -> Quantity:
        return self._find(key, place, "species", "parameter", "compartment", "stoichiometry")

    def _species(self) -> None:
        compartments = {each.getId(): each for each in self.model.getListOfCompartments()}
        for each in self.model.getListOfSpecies():
            species = self._declare(each, "species")
            place = self._place(each, f"the species '{each.getId()}'")
            home = self._find(each.getCompartment(), place, "compartment")
            dimensions = compartments[each.getCompartment()].getSpatialDimensionsAsDouble()
            is_point = dimensions == 0 and (home.initial is None or each.getLevel() < 3)
            is_amount = each.getHasOnlySubstanceUnits() or is_point
            species.compartment = "" if is_amount else each.getCompartment()
            species.is_fixed = each.getBoundaryCondition() or each.getConstant()
            species.conversion = each.getConversionFactor() or self.model.getConversionFactor()
            amount = _value(each.getInitialAmount(), each.isSetInitialAmount())
            density = _value(each.getInitialConcentration(), each.isSetInitialConcentration())
            size = name(each.getCompartment(), place)
            species.initial = amount if is_amount else density
            if species.initial is None and (other := amount or density):
                species.initial = operation("*" if is_amount else "/", [other, size], place)

    def _reaction(self, reaction: Any) -> None:
        key, law = reaction.getId(), reaction.getKineticLaw()
        place = self._place(law, f"the reaction '{key}'")
        local = {}
        own = law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters()
        for each in own:
            full = self.aliases[f"{key}.{each.getId()}"] = self.fresh_name(f"{key}_{each.getId()}")
            parameter = self._declare(each, "local parameter", full)
            parameter.initial = _value(each.getValue(), each.isSetValue())
            local[each.getId()] = name(full, place)
        self._declare(reaction, "reaction").formula = self.formulas.tree(law, place, local)
        for each, sign in _participants(reaction):
            species = self._find(each.getSpecies(), place, "species")
            count = self._stoichiometry(each, place)
            if species.is_fixed:
                continue
            if count is None:
                raise place.error(f"the stoichiometry of '{each.getSpecies()}' has no value.")
            change = operation("*", [number(sign), count, name(key, place)], place)
            species.changes.append(change)

    def _stoichiometry(self, reference: Any, place: Place) -> Node | None:
        if reference.isSetStoichiometryMath():
            return self.formulas.tree(reference.getStoichiometryMath(), place)
        is_set = reference.getLevel() < 3 or reference.isSetStoichiometry()
        denominator = reference.getDenominator() or math.nan  # Level 1 has fractions
        count = _value(reference.getStoichiometry() / denominator, is_set)
        if reference.getLevel() < 3 or not reference.isSetId():
            return count
        self._declare(reference, "stoichiometry").initial = count
        return name(reference.getId(), place)

    def _name_local_parameters_briefly(self) -> None:
        """A local parameter also goes by its bare id, if nothing else has that id."""
        owners: dict[str, list[str]] = {}
        for dotted, full in self.aliases.items():
            owners.setdefault(dotted.partition(".")[2], []).append(full)
        for bare, (full, *others) in owners.items():
            if not others and bare not in self.quantities:
                self.aliases[bare] = full

    def _rules(self) -> None:
        """A rule or an assignment with no formula has no effect, by the specification."""
        assigned = set()
        for each in self.model.getListOfInitialAssignments():
            place = self._place(each, f"the initial assignment to '{each.getSymbol()}'")
            if each.getSymbol() in assigned:
                raise place.error("there is another already. Remove one.")
            if each.isSetMath():
                assigned.add(each.getSymbol())
                self._target(each.getSymbol(), place).initial = self.formulas.tree(each, place)
        for each in self.model.getListOfRules():
            if not (each.isSetMath() or each.isSetFormula()):
                continue
            place = self._place(each, f"the rule for '{each.getVariable()}'")
            target = self._target(each.getVariable(), place)
            if target.formula or target.rate:
                raise place.error("there is another already. Remove one.")
            if target.changes:
                raise place.error(
                    'reactions change this species too. Set boundaryCondition="true", or remove '
                    "the rule."
                )
            setattr(target, "rate" if each.isRate() else "formula", self.formulas.tree(each, place))

    def _event(self, event: Any) -> Event | None:
        known_as = event.getId() or event.getName()
        place = self._place(event, f"the event '{known_as}'" if known_as else "an event")

        def tree(part: Any) -> Node | None:
            return self.formulas.tree(part, place) if part and part.isSetMath() else None

        changes = []
        for each in event.getListOfEventAssignments():
            if value := tree(each):
                if self._target(each.getVariable(), place).formula:
                    raise place.error(f"'{each.getVariable()}' has an assignment rule already.")
                changes.append(Declaration(each.getVariable(), value, place))
        trigger = tree(event.getTrigger())
        if trigger is None or not changes:
            return None
        return Event(
            trigger=trigger,
            changes=tuple(changes),
            delay=tree(event.getDelay()),
            priority=tree(event.getPriority()),
            true_before_start=event.getTrigger().getInitialValue(),
            persistent=event.getTrigger().getPersistent(),
            values_at_trigger=event.getUseValuesFromTriggerTime(),
            place=place,
        )


def _participants(reaction: Any) -> list[tuple[Any, int]]:
    reactants = [(each, -1) for each in reaction.getListOfReactants()]
    return [*reactants, *((each, 1) for each in reaction.getListOfProducts())]


def _value(value: float, is_set: bool) -> Node | None:
    return any_number(value) if is_set else None
