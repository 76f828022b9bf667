"""What can be told of a cell's code without running it."""

# mypy: allow-untyped-calls

import ast
import re
import warnings

from IPython.core.inputtransformer2 import TransformerManager

_IMPORTS = (ast.Import, ast.ImportFrom)
_DEFINITIONS = (ast.FunctionDef, ast.ClassDef)


def defined(text: str) -> set[str]:
    """Return the top-level functions and classes, even of code with a syntax error."""
    return set(re.findall(r"^(?:def|class) +(\w+)", text, re.MULTILINE))


def words(text: str) -> set[str]:
    """Return everything that could be a name."""
    return set(re.findall(r"\w+", text))


def statements(code: str) -> list[ast.stmt]:
    """Parse a cell, ``%`` and ``!`` lines included. Invalid code has no statements."""
    warnings.filterwarnings("ignore", module="<cell>")  # such as a stray backslash
    try:
        return ast.parse(TransformerManager().transform_cell(code), "<cell>").body
    except Exception:  # on garbled text IPython raises more than SyntaxError
        return []


def assigned(code: str) -> set[str]:
    """Return the global names that a cell binds, other than by importing them."""
    names = set()
    nodes: list[ast.AST] = [*statements(code)]
    while nodes:
        node = nodes.pop()
        if isinstance(node, _DEFINITIONS):
            names.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif not isinstance(node, ast.Lambda | ast.comprehension):
            nodes += ast.iter_child_nodes(node)
    return names


def additions(code: str, given: str, assignments: bool) -> str:
    """Return the imports, definitions and perhaps assignments that ``given`` lacks."""
    kinds = _IMPORTS + _DEFINITIONS + (ast.Assign, ast.AnnAssign) * assignments
    old = set(map(ast.unparse, statements(given)))
    new = (ast.unparse(node) for node in statements(code) if isinstance(node, kinds))
    return "\n".join(text for text in new if text not in old)


def public_lines(code: str) -> int:
    """Count the lines, as IPython numbers them, before the first hidden test."""
    return f"{code.lstrip()}\n".split("BEGIN HIDDEN TESTS")[0].count("\n")


def salvage(code: str) -> str:
    """Return less of a cell that hung or crashed, for a new kernel to run instead.

    First what follows the last definition goes, then all but the imports and the
    definitions, then everything.
    """
    nodes = statements(code)
    needed = [node for node in nodes if isinstance(node, _IMPORTS + _DEFINITIONS)]
    ends = (i for i, node in enumerate(nodes, 1) if isinstance(node, _DEFINITIONS))
    steps = nodes[: max(ends, default=len(nodes))], needed
    return "\n".join(map(ast.unparse, next((s for s in steps if s != nodes), [])))
