"""Sphinx's settings for the Python reference. `scripts/reference` builds it."""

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
