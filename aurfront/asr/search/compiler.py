"""Compiles the text files in a folder into one decoding graph, T ∘ min(det(L ∘ G)).

``graph.py`` runs this file as a program, since Kaldi's libraries abort their process on any error. It imports
nothing of aurfront, so that it starts at once.
"""

import sys
from pathlib import Path


def compile_graph(folder: Path) -> None:
    """Write ``graph.fst`` from ``T.txt``, ``L.txt``, and ``G.txt`` or else ``G.arpa`` and ``words.txt``."""
    import kaldifst

    def read(name: str, sort_type: str) -> kaldifst.StdVectorFst:
        if (folder / f"{name}.fst").exists():
            fst = kaldifst.StdVectorFst.read(str(folder / f"{name}.fst"))
        else:
            fst = kaldifst.compile((folder / f"{name}.txt").read_text("ascii"))
        kaldifst.arcsort(fst, sort_type=sort_type)
        return fst

    if (folder / "G.arpa").exists():
        import kaldilm

        paths = [str(folder / name) for name in ("G.arpa", "G.fst", "words.txt")]
        kaldilm.arpa2fst(paths[0], paths[1], disambig_symbol="#0", read_symbol_table=paths[2])
    graph = kaldifst.compose(read("L", "olabel"), read("G", "ilabel"))
    kaldifst.determinize_star(graph)
    kaldifst.minimize_encoded(graph)
    kaldifst.arcsort(graph, sort_type="ilabel")
    graph = kaldifst.compose(read("T", "olabel"), graph)
    if not kaldifst.StdConstFst(graph).write(str(folder / "graph.fst")):
        sys.exit("cannot write the graph")


if __name__ == "__main__":
    compile_graph(Path(sys.argv[1]))
