"""A heuristic for any design: keep deleting whatever moves the test most, then put rows back."""

from contextlib import suppress

import numpy as np

from linmeans.core.estimates import CovType
from linmeans.core.records import Ints
from linmeans.errors import DataError
from linmeans.stats.influence.budget import Budget, OverBudgetError
from linmeans.stats.influence.outcomes import Updater
from linmeans.stats.influence.study import Study
from linmeans.stats.influence.updaters import confirmed_flip, updater_for

# Past this cost for one step, a simpler covariance draws up a shortlist.
_STEP_SECONDS = 0.05
_SHORTLIST = 8
# Once a set is large, each step adds this share of it.
_GROWTH = 8


def greedy_flip(study: Study, limit: int, direction: int, budget: Budget) -> Ints | None:
    """Return a set of at most `limit` units that flips, or None.

    The statistic is pushed up (`direction` 1), down (-1) or towards zero (0).
    """
    gone: Ints = np.empty(0, dtype=np.intp)
    rest, longest_step = study, limit
    while len(gone) < limit and len(available := study.units.available(gone)):
        budget.spend(2 * study.refit_cost + 1e-7 * (len(study.sample.y) + len(gone)))
        left = study.units.copies - np.bincount(gone, minlength=len(study.units))
        sign = direction or -np.sign(rest.result.statistic)
        ranked, flips = _rank(study, rest, (np.cumsum(left > 0) - 1)[available], sign, budget)
        if flips is not None:
            found = np.append(gone, available[flips])
            if study.is_flip(study.result_without(found).pvalue):
                return found
        step = max(min(len(gone) // _GROWTH, longest_step, limit - len(gone) - 1), 1)
        while len(best := available[ranked[:step]]):
            larger = np.append(gone, np.repeat(best, np.minimum(left[best], step))[:step])
            if (advanced := _advance(study, rest, larger, step)) is not None:
                gone, rest = larger, advanced
                break
            budget.spend(study.refit_cost)
            ranked = ranked[1:] if step == 1 else ranked
            step = longest_step = max(step // 2, 1)
        else:
            return None
        if study.is_flip(rest.result.pvalue):
            return gone
    return None


def _advance(study: Study, rest: Study, gone: Ints, step: int) -> Study | None:
    """Return the study without `gone`, unless that is barred or a long step has gone too far."""
    if not study.units.permitted(gone[None])[0]:
        return None
    try:
        advanced = study.without(gone)
        result = advanced.result
    except DataError:
        return None
    overshot = study.rejected and np.sign(result.statistic) != np.sign(rest.result.statistic)
    return None if step > 1 and (overshot or study.is_flip(result.pvalue)) else advanced


def _rank(
    study: Study, rest: Study, units: Ints, sign: float, budget: Budget
) -> tuple[Ints, int | None]:
    """Order units of `rest` by their effect, best first, and name one that flips if any does."""
    exact, order = updater_for(rest), np.arange(len(units))
    tried = len(units)
    if tried * exact.cost(1) > _STEP_SECONDS and (rough := _rough_updater(rest)) is not None:
        order = np.argsort(-sign * rough.after(units[:, None], budget).statistic, kind="stable")
        tried = _SHORTLIST
    outcomes = exact.after(units[order[:tried], None], budget)
    near = outcomes.may_flip(study.question.alpha, study.rejected)
    flips = int(order[near[np.argmax(sign * outcomes.statistic[near])]]) if len(near) else None
    order[:tried] = order[np.argsort(-sign * outcomes.statistic, kind="stable")]
    return order, flips


def _rough_updater(study: Study) -> Updater | None:
    """Return an updater under a cheaper covariance that ranks the units much alike."""
    fit = study.fit
    simpler: CovType = "CR1" if study.by_cluster else "nonrobust"
    if fit.cov_type in (simpler, "unequal"):
        return None
    return updater_for(Study(fit.with_covariance(simpler), study.question, study.by_cluster))


def pruned(study: Study, updater: Updater, found: Ints, budget: Budget) -> Ints:
    """Put units of a flipping set back, for as long as the rest still flips."""
    with suppress(OverBudgetError):
        while (size := len(found)) > 1:
            budget.require(size * max(updater.cost(size - 1), 1e-7 * size))
            places = np.arange(size - 1)
            skipped = np.unique(found, return_index=True)[1]
            sets = found[places + (places >= skipped[:, None])]
            if (smaller := confirmed_flip(study, updater, sets, budget)) is None:
                break
            found = smaller
    return found
