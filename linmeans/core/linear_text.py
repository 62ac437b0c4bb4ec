"""A linear combination, written out."""

from collections.abc import Callable, Sequence

from linmeans.core.records import Floats


def linear_text(weights: Floats, names: Sequence[str], write: Callable[[float], str]) -> str:
    """Write a combination of names, such as ``- a + .5*b``, with `write` for the weights."""
    text = ""
    for weight, name in zip(weights.tolist(), names, strict=True):
        if weight:
            factor = "" if abs(weight) == 1 else f"{write(abs(weight))}*"
            text += f" {'-' if weight < 0 else '+'} {factor}{name}"
    return text.removeprefix(" +").removeprefix(" ")
