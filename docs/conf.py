"""Sphinx settings for the manual. `make docs` builds it, and needs no network."""

import os
import sys
from pathlib import Path

from jupyter_client import KernelManager

import pyising

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE / "_ext"))

project = "pyising"
author = copyright = "The pyising developers"
release = version = pyising.__version__

extensions = ["myst_nb", "sphinx.ext.autosummary", "numpydoc", "mathml", "vignette_pages"]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_math_renderer = "mathml"

nb_execution_mode = "force"
nb_execution_timeout = 300
nb_execution_show_tb = True
nb_merge_streams = True
os.environ["PYTHONSTARTUP"] = str(HERE / "_ext" / "kernel_startup.py")
# A newer kernel warns unless its traffic is encrypted, and myst-nb has no setting for that.
if hasattr(KernelManager, "transport_encryption"):
    KernelManager.transport_encryption.default_value = "auto"

# A name in single backticks becomes a link if it is documented, and code if it is not.
default_role = "py:obj"
autodoc_typehints = "none"
python_maximum_signature_line_length = 100
autodoc_member_order = "groupwise"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"pyising {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
# Curly quotes would break an option's value for anyone who copies it.
smartquotes = False
