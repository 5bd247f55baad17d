"""How Sphinx builds the manual. Run `scripts/manual`."""

import evoplastic

project = "evoplastic"
release = evoplastic.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
]
templates_path = ["_templates"]

html_theme = "furo"
html_title = "evoplastic"
html_show_copyright = False

# Headings get the anchors that they have in plain Markdown, so one link serves both.
myst_heading_anchors = 3

# Docstrings mark code with single backticks, as Markdown does.
default_role = "code"

autodoc_default_options = {
    "members": True,
    # What our own base classes offer, but not what pydantic's and Python's do.
    "inherited-members": "BaseModel, BaseException, tuple, object",
    "exclude-members": "model_config, model_post_init",
}
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"

# `Run` and `run` would share one file where file names ignore letter case.
autosummary_filename_map = {
    f"evoplastic.{name}": f"class.{name}" for name in evoplastic.__all__ if name[0].isupper()
}
