"""Fits the few coefficients that turn the measures of a row into probabilities of its classes.

The model is a conditional logit: a class's probability is proportional to the exponential of a
weighted sum of its measures. The measures come from rows that were left out of the profiles, so
the probabilities hold for new rows.
"""

import numpy as np

_EXACT_RIVALS = 8
"""So many of a row's best wrong classes enter the fit. A sample stands for the others."""
_RIVAL_GROWTH = 1.6
"""Further down the ranking, each sampled class stands for this many times more classes."""
_PRIOR_PRECISION = 0.05
"""How strongly the coefficients are drawn to their defaults, which matters with few rows."""
_MOST_STEPS = 20
"""The limit on the steps of Newton's method."""
_LEAST_GAIN = 0.2
"""Newton's method stops when it expects to gain less log-likelihood than this."""


def scores_of(features: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Return the weighted sum over the first axis. No row's result depends on the other rows."""
    scores = np.zeros(features.shape[1:], np.float32)
    for feature, coefficient in zip(features, coefficients.astype(np.float32), strict=True):
        scores += coefficient * feature
    return scores


def softmax(scores: np.ndarray) -> np.ndarray:
    """Return probabilities for each row of scores, in which -inf rules a class out."""
    powers = np.exp(scores - scores.max(axis=1, keepdims=True), dtype=np.float64)
    return powers / powers.sum(axis=1, keepdims=True)


def fit_choice(
    features: np.ndarray, chosen: np.ndarray, is_allowed: np.ndarray, defaults: np.ndarray
) -> np.ndarray:
    """Return the coefficients for rows that are each in one class.

    `features` is features × rows × classes, `chosen` holds each row's class, and `is_allowed`
    (rows × classes) marks the classes among which the row had to choose.
    """
    rows, is_rival = np.arange(len(chosen))[:, None], is_allowed.copy()
    is_rival[rows[:, 0], chosen] = False
    ranking = np.argsort(np.where(is_rival, -scores_of(features, defaults), np.inf), axis=1)
    ranks, widths = _sampled_ranks(int(is_rival.sum(axis=1).max(initial=0)))
    rivals = ranking[:, ranks]
    differences = features[:, rows, rivals] - features[:, rows, chosen[:, None]]
    offsets = np.where(is_rival[rows, rivals], np.log(widths), -np.inf)
    return _newton(differences, offsets, np.ones(len(chosen)), defaults)


def fit_memberships(
    features: np.ndarray, is_member: np.ndarray, defaults: np.ndarray
) -> np.ndarray:
    """Return the coefficients of a logistic regression for rows that may be in several classes.

    `features` is features × rows × classes, and `is_member` is rows × classes.
    """
    ranking = np.argsort(np.where(is_member, np.inf, -scores_of(features, defaults)), axis=1)
    ranks, widths = _sampled_ranks(is_member.shape[1])
    weights = np.zeros(is_member.shape)
    np.put_along_axis(weights, ranking[:, ranks], widths, axis=1)
    weights[is_member] = 1
    is_used = weights > 0
    differences = features[:, is_used] * np.where(is_member[is_used], -1, 1)
    return _newton(differences[..., None], np.zeros((is_used.sum(), 1)), weights[is_used], defaults)


def _sampled_ranks(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a few of the ranks below `count`, and how many ranks each stands for."""
    bounds = list(range(min(count, _EXACT_RIVALS) + 1))
    while bounds[-1] < count:
        bounds.append(min(count, int(bounds[-1] * _RIVAL_GROWTH)))
    widths = np.diff(bounds)
    return np.array(bounds[:-1], int) + (widths - 1) // 2, widths


def _newton(
    differences: np.ndarray, offsets: np.ndarray, weights: np.ndarray, defaults: np.ndarray
) -> np.ndarray:
    """Return the coefficients with the highest posterior probability, by Newton's method.

    `differences` is features × cases × rivals: the measures of each wrong answer minus those of the
    right one. `offsets` (cases × rivals) is added to the rivals' scores, and `weights` says how
    often each case counts.
    """
    if not offsets.size:
        return defaults
    flat = differences.reshape(len(defaults), -1).astype(np.float64)

    def evaluate(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the negative log posterior, and the probability of each rival."""
        scores = (coefficients @ flat).reshape(offsets.shape) + offsets
        highest = np.maximum(scores.max(axis=1), 0)
        powers = np.exp(scores - highest[:, None])
        totals = powers.sum(axis=1) + np.exp(-highest)
        penalty = _PRIOR_PRECISION / 2 * np.sum((coefficients - defaults) ** 2)
        return weights @ (highest + np.log(totals)) + penalty, powers / totals[:, None]

    # Far from the optimum all probabilities are 0 or 1, and Newton's steps are useless.
    coefficients = min((defaults, defaults / 8, defaults * 0), key=lambda each: evaluate(each)[0])
    loss, probabilities = evaluate(coefficients)
    for _ in range(_MOST_STEPS):
        weighted = flat * (probabilities * weights[:, None]).ravel()
        sums = np.einsum("fcr->fc", weighted.reshape(differences.shape))
        gradient = sums.sum(axis=1) + _PRIOR_PRECISION * (coefficients - defaults)
        hessian = weighted @ flat.T - (sums / weights) @ sums.T
        step = np.linalg.lstsq(hessian + _PRIOR_PRECISION * np.eye(len(defaults)), gradient)[0]
        if gradient @ step / 2 < _LEAST_GAIN:
            break
        for size in 0.5 ** np.arange(30):
            if (trial := evaluate(coefficients - size * step))[0] < loss:
                coefficients, (loss, probabilities) = coefficients - size * step, trial
                break
        else:
            break
    return coefficients
