"""The parts of SBML that make a model something other than ordinary differential equations."""

from typing import Any

from symkoop.equations.model.limits import MAX_STATES
from symkoop.equations.readers.sbml.document import place_of


def refuse_what_is_no_ode(model: Any, file: str) -> None:
    if model.getNumSpecies() > 5 * MAX_STATES:
        raise place_of(model, file).error(
            f"there are {model.getNumSpecies():,} species, and the limit is {MAX_STATES:,} "
            "states. Use a smaller model."
        )
    for rule in model.getListOfRules():
        if rule.isAlgebraic() and rule.isSetMath():
            raise place_of(rule, file).error(
                "an algebraic rule makes this a differential-algebraic system, and symkoop "
                "solves only ordinary differential equations. Write it as an assignment rule."
            )
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise place_of(reaction, file).error(
                f"'{reaction.getId()}' is a fast reaction, which is an algebraic constraint. "
                'Set fast="false" and give it large rate constants.'
            )
        law = reaction.getKineticLaw()
        if law is None or not (law.isSetMath() or law.isSetFormula()):
            is_fbc = model.getPlugin("fbc") is not None
            raise place_of(reaction, file).error(
                f"the reaction '{reaction.getId()}' has no kinetic law, so its rate is unknown."
                + (" A flux balance model ('fbc') has no dynamics." if is_fbc else " Give it one.")
            )
