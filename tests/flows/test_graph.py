from pathlib import Path

from jamin.flows.graph.diagram import diagram


def test_the_diagram_in_the_docs_is_the_graph():
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert f"```mermaid\n{diagram()}\n```" in page, "paste python -m jamin.flows.graph.diagram"
