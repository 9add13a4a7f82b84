"""The exact best path through a graph."""

from dataclasses import dataclass

import numpy as np

from aurfront.asr.graph import JUNCTION, NO_WORD, Graph
from aurfront.errors import InputError
from aurfront.jit import kernel

MAX_TRELLIS_CELLS = 250_000_000  # frames × nodes, at four bytes each


@dataclass(frozen=True)
class BestPath:
    score: float
    states: np.ndarray  # (frame,)
    words: tuple[str, ...]


def best_path(
    graph: Graph, scores: np.ndarray, *, lm_weight: float = 1.0, insertion_penalty: float = 0.0
) -> BestPath | None:
    """The path with the highest sum of log ``scores`` (frame, state) and arc weights.

    ``None`` if the frames are too few for any path.
    """
    if len(scores) * len(graph.states) > MAX_TRELLIS_CELLS:
        raise InputError(
            f"the utterance has {len(scores):,} frames and the limit for these words is "
            f"{MAX_TRELLIS_CELLS // len(graph.states):,}; split it at its pauses"
        )
    weights = lm_weight * graph.log_probabilities - insertion_penalty * (graph.labels != NO_WORD)
    scores = np.ascontiguousarray(scores, np.float32)
    score, states, labels = _search(
        graph.states, graph.first_arcs, graph.sources, weights, graph.labels, scores
    )
    if not score > -np.inf:
        return None
    return BestPath(score, states, tuple(graph.words[label] for label in labels[labels != NO_WORD]))


@kernel
def _search(
    states: np.ndarray,
    first_arcs: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    labels: np.ndarray,
    scores: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray]:
    """The best score, the state in each frame, and the label of any word that ends in each frame."""
    frames, nodes = len(scores), len(states)
    taken = np.empty((frames + 1, nodes), np.int32)  # the best arc into each node, after so many frames
    now, earlier = np.empty(nodes), np.empty(nodes)
    now[:] = -np.inf
    for time in range(frames + 1):
        if time > 0:
            now, earlier = earlier, now
            for node in range(nodes):
                if states[node] != JUNCTION:
                    best, best_arc = -np.inf, 0
                    for arc in range(first_arcs[node], first_arcs[node + 1]):
                        score = earlier[sources[arc]] + weights[arc]
                        if score > best:
                            best, best_arc = score, arc
                    now[node], taken[time, node] = best + scores[time - 1, states[node]], best_arc
        for node in range(nodes):
            if states[node] == JUNCTION:
                best, best_arc = (0.0 if time == 0 and node == 0 else -np.inf), 0
                for arc in range(first_arcs[node], first_arcs[node + 1]):
                    score = now[sources[arc]] + weights[arc]
                    if score > best:
                        best, best_arc = score, arc
                now[node], taken[time, node] = best, best_arc

    path, ended = np.empty(frames, np.int32), np.empty(frames, np.int32)
    ended[:] = NO_WORD
    time, node = frames, nodes - 1
    while time > 0 and now[nodes - 1] > -np.inf:
        arc = taken[time, node]
        if labels[arc] != NO_WORD:
            ended[time - 1] = labels[arc]
        if states[node] != JUNCTION:
            time -= 1
            path[time] = states[node]
        node = sources[arc]
    return now[nodes - 1], path, ended
