"""Everything after the fit: stability selection, the bootstrap and the comparison of groups."""

from pyising.resampling.bootstrap_result import BootstrapResult
from pyising.resampling.bootstrapping import bootstrap
from pyising.resampling.case_dropping import CaseDropResult, case_drop
from pyising.resampling.communities import CommunityResult
from pyising.resampling.comparison import compare
from pyising.resampling.comparison_result import ComparisonResult
from pyising.resampling.stability import StabilityResult, stability_selection

__all__ = [
    "BootstrapResult",
    "CaseDropResult",
    "CommunityResult",
    "ComparisonResult",
    "StabilityResult",
    "bootstrap",
    "case_drop",
    "compare",
    "stability_selection",
]
