"""From measured delivery to the links of a network."""

from collections.abc import Iterable, Set
from math import expm1, isnan, log1p

from basestation.routing.network import Link, link_key
from basestation.surveys.measured import Measured, Pair
from basestation.surveys.options import Direction, SurveyRule
from basestation.surveys.report import Report, counted, quoted


def attempt_success(
    delivery: dict[Pair, float], direction: Direction | None, mirrored: set[str], report: Report
) -> dict[Pair, float]:
    """p = delivery(a to b) * delivery(b to a), for each pair where it is above 0."""
    unknown = [pair for pair, value in delivery.items() if isnan(value)]
    delivery = {pair: value for pair, value in delivery.items() if not isnan(value)}
    if direction == "round-trip":
        if dead := sum(value == 0 for value in delivery.values()):
            report.notes.append(f"Dropped {counted(dead, 'dead link')}.")
        return {link_key(*pair): value for pair, value in delivery.items() if value > 0}
    # A base that only listened may have rows of 0, which were never sent.
    delivery |= {
        (b, a): value
        for (a, b), value in delivery.items()
        if b in mirrored and ((b, a) not in delivery or len(mirrored) == 1)
    }
    if filled := [(a, b) for a, b in unknown if (a, b) not in delivery and delivery.get((b, a))]:
        delivery |= {(a, b): delivery[b, a] for a, b in filled}
        report.warnings.append(
            f"Took {counted(len(filled), 'link')} with no value one way, such as {quoted(filled[0][0])} to "
            f"{quoted(filled[0][1])}, to be as good as the other way. Write 0 where nothing arrived."
        )
    success, one_way = {}, 0
    for (a, b), forward in delivery.items():
        back = delivery.get((b, a), 0)
        one_way += forward > 0 and back == 0
        if a < b and forward * back > 0:
            success[a, b] = forward * back
    unlisted = sum(value > 0 and (b, a) not in delivery for (a, b), value in delivery.items())
    dropped = f"Dropped {counted(one_way, 'link')} heard one way only, as a message needs its acknowledgement"
    if unlisted > len(success) and direction is None:
        report.warnings.append(f"{dropped}. If a row stands for both ways, give --direction symmetric.")
    elif one_way:
        report.notes.append(f"{dropped}.")
    return success


def mirrored_senders(delivery: dict[Pair, float], measured: Measured, base: str, report: Report) -> set[str]:
    """The nodes whose links, where they have no figure, are taken to be as good as the way back."""
    known = {pair for pair, value in delivery.items() if not isnan(value)}
    if measured.direction in ("symmetric", "round-trip"):
        return set(measured.ids)
    if measured.direction is None and not any((b, a) in known for a, b in known):
        report.warnings.append(
            "No link is listed both ways, so each is taken as equally good each way. If the figures "
            "already include the acknowledgement, give --direction round-trip."
        )
        return set(measured.ids)
    if any(a == base and value > 0 for (a, _), value in delivery.items()):
        return set()
    report.notes.append("The base only listened, so its links are taken as equally good each way.")
    return {base}


class Groups:
    """Which nodes are joined so far (union-find)."""

    def __init__(self, pairs: Iterable[Pair] = ()) -> None:
        self._parent: dict[str, str] = {}
        for a, b in pairs:
            self.join(a, b)

    def of(self, node: str) -> str:
        parent = self._parent
        while (above := parent.get(node, node)) != node:
            parent[node] = parent.get(above, above)
            node = above
        return node

    def join(self, a: str, b: str) -> bool:
        """Whether they were apart."""
        a, b = self.of(a), self.of(b)
        self._parent[a] = b
        return a != b


def links_by_rule(
    success: dict[Pair, float], rule: SurveyRule, report: Report, leaves: Set[str] = frozenset()
) -> list[Link]:
    """Every link that is good enough, and the weak ones in the maximum spanning tree by p.

    The leaves, which never relay, join the tree last, so that no other node hangs from one.
    """
    tree = Groups()
    links, weak = [], []
    for a, b in sorted(success, key=lambda pair: (len(leaves & {*pair}), -success[pair], pair)):
        p = success[a, b]
        needed = tree.join(a, b)
        is_weak = (1 - p) ** rule.attempts > rule.most_failure
        if needed or not is_weak:
            links.append(_link(a, b, p, rule))
            weak += [links[-1].failure] if is_weak else []
    if dropped := len(success) - len(links):
        report.notes.append(
            f"Dropped {counted(dropped, 'weak link')}, with failure over {rule.most_failure:g}."
        )
    if weak:
        (report.warnings if len(weak) * 2 > len(links) else report.notes).append(
            f"Kept {counted(len(weak), 'weak link')}, with failure up to {max(weak):.2g}, "
            "that some nodes cannot do without."
        )
    return sorted(links, key=lambda link: (link.a, link.b))


def _link(a: str, b: str, p: float, rule: SurveyRule) -> Link:
    """With n attempts at most, failure = (1 - p)**n and a message takes (1 - (1 - p)**n) / p of them."""
    failure = (1 - p) ** rule.attempts
    attempts = -expm1(rule.attempts * log1p(-p)) / p if p < 1 else 1
    # Four figures are more than any survey supports.
    rounded = round(failure, 4) if failure >= 1e-3 else float(f"{failure:.2g}")
    return Link(
        a=a,
        b=b,
        tx_uc=float(f"{attempts * rule.tx_uc:.4g}"),
        rx_uc=float(f"{attempts * rule.rx_uc:.4g}"),
        failure=max(rounded, rule.least_failure),
    )
