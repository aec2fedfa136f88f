"""Record a notebook's evidence on a claim of the paper, for the scorecard to judge."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from crm_core.experiments.verdicts import CLAIMS, VIOLATED, title, verdict
from crm_core.notebook.output import escaped, formatted, markdown_table, say

if TYPE_CHECKING:
    import pandas as pd


def _record(claim: str, paper: str, here: str, detail: str = "", **evidence: Any) -> str:
    if claim not in CLAIMS:
        raise ValueError(f"claim must be one of {', '.join(CLAIMS)}; not {claim!r}")
    result = verdict(evidence)
    say(
        f"> **{title(claim)}: {result}.** Paper: {escaped(paper)}. Here: {escaped(here)}{detail}.",
        claim={"claim": claim, "paper": paper, "here": here, "evidence": evidence},
    )
    return result


def checked(claim: str, paper: str, violations: ArrayLike, allowed: float = 1e-9) -> None:
    """Record a proven statement. Each case has one violation, which is at most zero in theory.

    Raises `AssertionError` if one exceeds `allowed`, or is NaN.
    """
    values = np.ravel(np.asarray(violations, dtype=float))
    if not values.size:
        raise ValueError(f"no case of {claim} was checked")
    worst = float(np.nan_to_num(values, nan=np.inf).max(initial=0))
    failures = int((~(values <= allowed)).sum())
    here = f"{failures:,} of {values.size:,} cases off by more than {allowed:g}"
    if (
        _record(claim, paper, here, f" (worst {worst:.1e})", worst=worst, allowed=allowed)
        == VIOLATED
    ):
        raise AssertionError(f"{claim} is violated by {worst:.1e}: {paper}")


def compared(
    claim: str,
    what: str,
    published: float,
    measured: float,
    interval: tuple[float, float] | None = None,
    shift: int = 0,
    *,
    setting: str = "",
    aside: str = "",
    spread: ArrayLike | None = None,
) -> None:
    """Record a published number beside ours. A difference is a finding, and raises nothing.

    `setting` qualifies a match, and `aside` follows our number. For a number that rounding sets,
    `spread` holds its values in computations that are equal in exact arithmetic.

    For a number from another sample, `interval` is where a repeat of our measurement should fall,
    and `shift` is what counting the final check as an iteration would add to the number.
    """
    evidence: dict[str, Any] = {"published": float(published), "measured": float(measured)}
    asides = [aside] if aside else []
    if setting:
        evidence["setting"] = setting
    if spread is not None:
        values = np.asarray(spread, dtype=float)
        evidence["spread"] = [float(values.min()), float(values.max())]
        asides.insert(0, f"over {values.size} roundings: {values.min():g} to {values.max():g}")
    if interval is not None:
        low, high = map(float, interval)
        evidence |= {"interval": [low, high], "shift": shift}
        asides.insert(0, f"a repeat: {formatted(low)} to {formatted(high)}")
    here = f"{measured:.10g}" + (f" ({'; '.join(asides)})" if asides else "")
    _record(claim, f"{what} {published:.10g}", here, **evidence)


def observed(
    claim: str, paper: str, here: str, agrees: bool | np.bool_, *, degenerate: bool = False
) -> None:
    """Record a qualitative finding, such as an ordering. A disagreement raises nothing.

    A finding on a `degenerate` instance counts neither for the claim nor against it.
    """
    _record(claim, paper, here, agrees=bool(agrees), degenerate=bool(degenerate))


def counterexample(claim: str, paper: str, here: str, found: bool | np.bool_) -> None:
    """Record a computed exception to the paper's wording that leaves its main point standing."""
    _record(claim, paper, here, counterexample=bool(found))


def headline(finding: "str | pd.DataFrame") -> None:
    """Show a sentence or a replayed table, and record it for the summary of `reproduce`."""
    if isinstance(finding, str):
        say(f"**{escaped(finding)}**", headline={"sentence": finding})
    else:
        frame = finding.reset_index().astype(str)
        say(markdown_table(finding), headline={"table": [list(frame), *frame.to_numpy().tolist()]})
