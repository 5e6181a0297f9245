"""Questions put to a model: what a moved threshold would do, and how many rows a study needs."""

from pyising.planning.intervention import intervene
from pyising.planning.intervention_result import InterventionResult
from pyising.planning.power_result import PowerResult
from pyising.planning.sample_size import power

__all__ = ["InterventionResult", "PowerResult", "intervene", "power"]
