"""What the judged answers say when taken together."""

import enum
import math

import numpy as np

from .findings import Finding
from .judge import judge
from .problems import Problem
from .trials import Trial


class Verdict(enum.Enum):
    """From the gravest. The last is neither an agreement nor a disagreement."""

    FALSE_SUCCESS = "false success"
    FAILED = "failed"
    DIFFERENT_MINIMA = "different local minima"
    EQUALLY_GOOD = "equally good solutions"
    WITHIN_NOISE = "agree within noise"
    AGREE = "agree"
    NOT_COMPARED = "not compared"

    @property
    def is_agreement(self) -> bool:
        return self in (Verdict.EQUALLY_GOOD, Verdict.WITHIN_NOISE, Verdict.AGREE)

    @property
    def rank(self) -> int:
        return list(Verdict).index(self)


def judge_all(problem: Problem, trials: list[Trial]) -> None:
    points = [t.x for t in trials if t.x is not None and t.x.shape == problem.start.shape]
    points = [x for x in points if np.isfinite(x).all()]
    for trial in trials:
        trial.judgement = judge(problem, trial.x, [x for x in points if x is not trial.x], trial.duals)


def conclude(trials: list[Trial]) -> tuple[Verdict, list[str]]:
    """The gravest verdict, and a sentence for each thing found."""
    claims = {trial.claim for trial in trials}
    if len(claims) == 1 and claims <= {"infeasible", "unbounded"}:
        return Verdict.AGREE, [f"The methods agree: each reports that the problem is {trials[0].claim}."]
    for trial in trials:
        if trial.judgement.raised and trial.claim == "success":  # the other findings are then in doubt too
            return Verdict.NOT_COMPARED, [f"Not compared: {trial.judgement.obstacle}"]
    solved = [trial for trial in trials if trial.judgement.finding.is_minimum]
    found = [_fault(trial) for trial in trials if not trial.judgement.finding.is_minimum]
    if solved:
        found.append(_among_solved(solved, is_everyone=not found))
    found.sort(key=lambda item: (item[0].is_agreement, item[0].rank))
    sentences = list(dict.fromkeys(sentence for _, sentence in found))
    sentences += [
        f"{trial.method} reported a failure, but its point is {trial.judgement.finding.value}."
        for trial in solved
        if trial.claim != "success"
    ]
    if unsteady := [trial.judgement.scatter for trial in trials if not trial.judgement.is_repeatable]:
        sentences.append(
            "The objective is not repeatable: at one point its values have a standard deviation of up to "
            f"{max(unsteady):.2g}. The values shown are means. Fix its random seed for a sharper comparison."
        )
    return found[0][0], sentences


def _fault(trial: Trial) -> tuple[Verdict, str]:
    answer = trial.judgement
    if trial.claim == "error":
        return Verdict.FAILED, f"{trial.method} failed: it raised {trial.message}"
    if trial.claim != "success":
        return Verdict.FAILED, f"{trial.method} failed, and said so" + (
            f": {trial.message}" if trial.message else "."
        )
    if answer.finding is Finding.UNDECIDED:
        return Verdict.NOT_COMPARED, f"Not compared: {answer.obstacle}."
    if answer.finding is Finding.PLATEAU:
        return Verdict.FAILED, (
            f"{trial.method} claimed success on the plateau where it started. "
            "The objective does not change there, so nothing shows that this is a minimum."
        )
    if answer.finding is Finding.INFEASIBLE:
        why = f"it violates a constraint by {answer.violation:.3g}"
    elif answer.finding is Finding.NO_ANSWER:
        why = "the problem is not defined there"
    elif math.isnan(answer.witness):
        why = "its dual values do not prove it"
    else:
        here, lower = _tell_apart([answer.value, answer.witness])
        why = f"going downhill from it lowers the value from {here} to {lower}"
    return (
        Verdict.FALSE_SUCCESS,
        f"False success: {trial.method} claimed success at a point that is not optimal; {why}.",
    )


def _among_solved(solved: list[Trial], is_everyone: bool) -> tuple[Verdict, str]:
    best = min(solved, key=lambda trial: trial.judgement.value)
    is_noisy = any(trial.judgement.finding is Finding.WITHIN_NOISE for trial in solved)
    if len(solved) == 1 and is_noisy:
        return Verdict.WITHIN_NOISE, f"{best.method} found a point that is optimal within the noise."
    if len(solved) == 1:
        return Verdict.AGREE, f"{best.method} found a minimum."
    names = _join([trial.method for trial in solved])
    low = best.judgement
    worse = [t for t in solved if t.judgement.value - low.value > t.judgement.doubt + low.doubt]
    if worse:
        values = _tell_apart([trial.judgement.value for trial in (best, *worse)])
        lowest = _join([trial.method for trial in solved if not any(trial is other for other in worse)])
        others = _join([f"{trial.method} {value}" for trial, value in zip(worse, values[1:], strict=True)])
        return (
            Verdict.DIFFERENT_MINIMA,
            f"Different local minima: {lowest} reached {values[0]}, but {others}.",
        )
    if is_noisy:
        return Verdict.WITHIN_NOISE, f"{names} found points that are equally good, within the noise."
    if all(_is_same_point(trial, best) for trial in solved):
        return Verdict.AGREE, f"{'The methods' if is_everyone else names} agree on a minimum."
    return Verdict.EQUALLY_GOOD, f"{names} found equally good solutions, at different points."


def _is_same_point(one: Trial, other: Trial) -> bool:
    assert one.x is not None and other.x is not None
    assert one.judgement.blur is not None and other.judgement.blur is not None
    return bool((np.abs(one.x - other.x) <= np.maximum(one.judgement.blur, other.judgement.blur)).all())


def _tell_apart(values: list[float]) -> list[str]:
    """With enough digits to show that the others differ from the first."""
    for digits in range(4, 18):
        texts = [f"{value:.{digits}g}" for value in values]
        if texts[0] not in texts[1:]:
            break
    return texts


def _join(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
