"""Files that earlier versions saved still open, and mean what they meant."""

from pathlib import Path

import pytest

import pyising
from tests.data.saved.make_ising import figures

FOLDER = Path(__file__).parent / "data" / "saved"
EXPECTED = {
    "ising_pseudo_v1.pyising": (917, 5, 55, 1.842848, 0.166169, 0.755725, 0.507202),
    "ising_with_rows_v1.pyising": (917, 9, 100, 1.646379, 0, 0.749182, 0.468035),
    "ising_nodewise_v1.pyising": (917, 5, 489, 1.838917, 0.166374, 0.755725, 0.481412),
    "ising_isingfit_v1.pyising": (917, 7, 252, 1.60152, 0, 0.755725, 0.457543),
    "ising_covariates_v1.pyising": (917, 5, 47, 1.835029, 0.167588, 0.755725, 0.501436),
    "ising_exact_v1.pyising": (917, 5, 45, 1.838917, 0.166526, 0.755725, 0.535036),
    "ising_imputed_v1.pyising": (1000, 6, 64, 1.817955, 0, 0.756786, 0.565009),
    "covariance_v1.pyising": (158, 18.463752, 0.626772, 2.233084),
}


def covariance_figures(fit):
    return len(fit.edges), fit.lam, fit.covariance.iloc[0, 0], fit.predict().iloc[0, 0]


@pytest.mark.parametrize("name", sorted({*EXPECTED, *(p.name for p in FOLDER.glob("*.pyising"))}))
def test_an_old_file_gives_its_numbers(name):
    fit = pyising.load(FOLDER / name)
    found = figures(fit) if isinstance(fit, pyising.IsingResult) else covariance_figures(fit)
    assert found == pytest.approx(EXPECTED[name], abs=2e-6)
    assert "Rows" in str(fit.summary())


def test_old_rows_can_be_fitted_again():
    fit = pyising.load(FOLDER / "ising_with_rows_v1.pyising")
    assert fit.levels["sleep"] == "yes"
    assert (fit.at(fit.lam).couplings - fit.couplings).abs().max().max() < 1e-3
