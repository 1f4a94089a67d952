"""Data flows one way, and the checker stands apart."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ("model", "security", "nlp", "master", "oa", "market", "results", "api", "schedule")
MODELS = tuple(f"oaopf.{layer}" for layer in LAYERS)
BARRED = {
    "oaopf": ("ray", "typer", "runner"),
    "oaopf/case": MODELS,
    **{f"oaopf/{layer}": MODELS[at + 1 :] for at, layer in enumerate(LAYERS[:-2])},
    "oaopf/verify": (*MODELS, "oaopf.export"),
    "oaopf/export": MODELS[:-2],
    "runner/analysis": (*MODELS, "ray"),
}


@pytest.mark.parametrize(("folder", "barred"), BARRED.items())
def test_imports(folder, barred):
    imported = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    assert imported
    assert not {name for name in imported for top in barred if f"{name}.".startswith(f"{top}.")}
