"""Sphinx's settings. None of them may need the network."""

import minsubset

project = "minsubset"
author = "The minsubset authors"
copyright = f"2026, {author}"
version = release = minsubset.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
exclude_patterns = ["files"]

# The tests run the notebooks. The site shows their stored outputs.
nb_execution_mode = "off"
myst_heading_anchors = 4
# MathJax would come from another host.
myst_update_mathjax = False

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
python_maximum_signature_line_length = 100
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
# Dashes only: a quoted value must be copied as it stands.
smartquotes_action = "D"

copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True

html_theme = "furo"
html_title = f"minsubset {release}"
html_static_path = ["static"]
html_css_files = ["style.css"]
html_copy_source = False
html_theme_options = {"top_of_page_buttons": []}
