"""What resampling sees of any fit's state."""

from typing import Any

from pyising.common.arrays import Ints
from pyising.fits.rows import check_draws
from pyising.fits.state import FitState
from pyising.resampling.protocol import Drawer, ItemFit


class StateRefittable(ItemFit):
    def __init__(self, fit: FitState, caller: str) -> None:
        super().__init__(fit.rows(caller))
        self.state, self.network, self.means = fit, fit.network, fit.means
        self.degenerate = fit.degenerate
        if fit.counts.imputed_cells:
            self.notes += ("Missing cells were imputed afresh in each refit.",)

    def options(self, order: Ints) -> dict[str, Any]:
        request = self.state.request
        imputes = request.options.get("na_action") == "impute"
        return {"function": request.function, "na_action": "impute" if imputes else "omit"}

    def drawer(self) -> Drawer:
        check_draws(self.state)
        return self.state.model.draw
