"""The serial link's clock at any moment of the mesh's, which may run far faster, and unevenly.

The station dates a packet from its age, so every age that reaches it is given by the link's clock.
"""

from bisect import bisect_left

MOST_MARKS = 4096


class LinkTime:
    def __init__(self) -> None:
        # Pairs of mesh seconds and link seconds. Between two of them both clocks run evenly.
        self._marks: list[tuple[float, float]] = []

    def mark(self, mesh_seconds: float, link_seconds: float) -> None:
        if len(self._marks) >= MOST_MARKS:
            del self._marks[1 : MOST_MARKS // 2 : 2]
        self._marks.append((mesh_seconds, link_seconds))

    def span_of(self, age_seconds: float, mesh_seconds: float) -> float:
        return self._at(mesh_seconds) - self._at(mesh_seconds - age_seconds)

    def _at(self, mesh_seconds: float) -> float:
        place = min(max(1, bisect_left(self._marks, (mesh_seconds,))), len(self._marks) - 1)
        (mesh_start, start), (mesh_end, end) = self._marks[place - 1], self._marks[place]
        if mesh_end == mesh_start:
            return end
        return start + (end - start) * (mesh_seconds - mesh_start) / (mesh_end - mesh_start)
