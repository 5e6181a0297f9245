"""Run in each vignette's kernel, to keep the building machine out of the output."""

import os
import warnings

from IPython import get_ipython

# Whether a progress bar appears depends on the machine's speed.
os.environ["TQDM_DISABLE"] = "1"
warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"

shell = get_ipython()
shell.run_line_magic("xmode", "Minimal")
shell.run_line_magic("config", "InlineBackend.figure_formats = ['retina']")
