"""Our own terms in plain words. A help page explains those that it uses, and so does some output."""

import re

TERMS = {
    "front": "the choices that a search for routes finds. Each choice is a full set of routes, called a "
    "point. Some points make the batteries last longer, and others have less fragility.",
    "knee": "the point with the best balance between battery life and fragility.",
    "fragility": "how many messages the links of the riskiest path are expected to drop in one cycle. Lower "
    "is safer. The console calls it messages at risk.",
    "routing table": "the paths that one node stores, and the share of its messages that it sends on each.",
    "detour": "another way that a node tries when a message fails to cross a link.",
    "cycle": "the mesh's reporting period, such as one minute. Most sensors report once in each.",
}


def explained(term: str) -> str:
    return f"{term.capitalize()}: {TERMS[term]}"


def explanations(text: str) -> list[str]:
    """Of the terms in `text`, and of those that their explanations need in turn."""
    found = []
    # Each term's words use only terms below it.
    for term, meaning in TERMS.items():
        if re.search(rf"\b{term}s?\b", text, re.IGNORECASE):
            found.append(explained(term))
            text += f" {meaning}"
    return found
