"""The answer of `Predictor.explain`."""

from dataclasses import dataclass
from textwrap import indent
from typing import Any

from reasonable_motion_ros.core.prediction import Prediction
from reasonable_motion_ros.explain.case import Case
from reasonable_motion_ros.explain.export import export
from reasonable_motion_ros.explain.modes import describe_mode, mode_as_dict
from reasonable_motion_ros.explain.why_not import WhyNot, why_not

SHOWN_MODELS = 3  # of a mode, in the text


@dataclass(frozen=True)
class Explanation:
    prediction: Prediction
    program: str  # a stand-alone `.lp` file
    stable_models: list[list[str]]  # all of that program's; each mode's are among them
    queries: list[dict[str, Any]]  # the facts, and the map's id of each node in them
    why_not: WhyNot | None

    @property
    def text(self) -> str:
        track, modes = self.prediction.track, self.prediction.modes
        speed_mps = abs(complex(track.vx or 0, track.vy or 0))
        parts = [
            f"Track {track.id} ({track.kind}) at {self.prediction.stamp:.2f} s, "
            f"{speed_mps:.1f} m/s: {len(modes)} modes of {len(self.stable_models)} stable models."
        ]
        if self.why_not:
            parts.append(f"Why not {self.why_not.label}? {self.why_not.text}")
            parts.append(
                "\n".join(f"{n}. {m.label} ({m.probability:.2f})" for n, m in enumerate(modes, 1))
            )
            return "\n\n".join(parts)
        for rank, mode in enumerate(modes, 1):
            lines = [
                describe_mode(mode),
                *(f"Model: {' '.join(m.atoms)}" for m in mode.models[:SHOWN_MODELS]),
            ]
            if more := mode.models[SHOWN_MODELS:]:
                lines.append(f"and {len(more)} more models")
            parts.append(
                f"{rank}. {mode.label} ({mode.probability:.2f})\n" + indent("\n".join(lines), "   ")
            )
        for query in self.queries:
            legend = ", ".join(
                f"{node}: {lane_id}" for node, lane_id in enumerate(query["lane_ids"])
            )
            parts.append(
                f"Facts: {'. '.join(query['facts'])}.\nThe lane of each node: {legend or 'none'}"
            )
        return "\n\n".join(parts)

    def as_dict(self) -> dict[str, Any]:
        return {
            "track_id": self.prediction.track_id,
            "stamp": self.prediction.stamp,
            "modes": [mode_as_dict(mode) for mode in self.prediction.modes],
            "stable_models": self.stable_models,
            "queries": self.queries,
            "why_not": self.why_not._asdict() if self.why_not else None,
        }


def explain(case: Case, label: str | None) -> Explanation:
    answer = None if label is None else why_not(case, label)
    return Explanation(case.prediction, *export(case), answer)
