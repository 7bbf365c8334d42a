"""Sphinx's settings for the Python reference. `scripts/reference` builds it."""

from typing import Any

project = "polarcut"
extensions = ["sphinx.ext.autodoc"]
default_role = "code"
html_show_copyright = False
html_show_sourcelink = False
autodoc_default_options = {"members": True, "undoc-members": True, "special-members": "__call__, __getitem__"}
autodoc_member_order = "bysource"
autodoc_mock_imports = ["cplex", "cvxpy", "gurobipy", "highspy", "pyscipopt", "xpress"]
# It computes with Xpress's constants on import.
autodoc_mock_imports += ["polarcut._xpress_controls"]
autodoc_type_aliases = {"ArrayLike": "ArrayLike"}


def _name_aliases(*event: Any) -> tuple[str | None, str | None]:
    """Within a union, Sphinx prints its own wrapper around an alias."""
    signature, returned = event[-2:]
    return signature and signature.replace("TypeAliasForwardRef('ArrayLike')", "ArrayLike"), returned


def setup(sphinx: Any) -> None:
    sphinx.connect("autodoc-process-signature", _name_aliases)
