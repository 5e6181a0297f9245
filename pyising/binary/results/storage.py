"""An Ising fit as the fields and arrays of a saved file. docs/saved-format.md lists them."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_hashable

from pyising.binary.estimation.outcome import Estimate
from pyising.binary.estimation.settings import Settings
from pyising.binary.options.request import Request
from pyising.binary.options.values import CHECKS
from pyising.binary.results.state import State
from pyising.common.arrays import MISSING
from pyising.common.checks import check_given, flag
from pyising.common.labels import node_index
from pyising.common.names import names_from_json, names_to_json
from pyising.data.design import Design, RowCounts
from pyising.data.encoding import Encoding
from pyising.data.sample import Sample
from pyising.graph.network import Network, Path
from pyising.io.archive import Archive, FilePath, write_archive
from pyising.io.index_storage import restore_index, store_index

KIND = "ising"

_Arrays = dict[str, NDArray[Any]]
_ENTRIES = {"first": np.int64, "second": np.int64, "term": np.int64, "value": float}
_ENTRIES["separated"] = bool
_STEPS = {"lam": float, "df": float, "loglik": float, "criterion": float, "converged": bool}
_NETWORK = {**_ENTRIES, "intercepts": float, "origin": float}
_ARRAY_SETTINGS = ("lam", "penalty_factor")
#: Options that the encoding and the coded rows stand in for.
_FRAME_OPTIONS = ("weights", "levels", "missing")


def save_fit(fit: State, path: FilePath, data: bool) -> None:
    estimate, settings, request = fit.estimate, fit.settings, fit.request
    arrays: _Arrays = {
        **_members("network", estimate.network, _NETWORK),
        **_members("path", estimate.path, {**_NETWORK, **_STEPS, "offsets": np.int64}),
        "lam": estimate.lam,
        "violation": np.array(estimate.violation, float),
        "degenerate": estimate.degenerate,
        "means": fit.means,
        "errors": fit.errors,
        "accuracy": fit.accuracy,
    }
    if estimate.one_sided is not None:
        arrays |= _members("one_sided", estimate.one_sided, _NETWORK)
    if fit.rates is not None:
        arrays["rates"] = fit.rates
    stored = {field.name: getattr(settings, field.name) for field in fields(Settings)}
    for name in _ARRAY_SETTINGS:
        if (value := stored.pop(name)) is not None:
            arrays[f"settings/{name}"] = value
    del stored["validation"]
    unsaved = (*_ARRAY_SETTINGS, *_FRAME_OPTIONS, "validation")
    column = request.options.get("weights")
    record = {
        "formula": request.formula,
        "options": {name: value for name, value in request.options.items() if name not in unsaved},
        "weights_column": names_to_json([column] if is_hashable(column) else [None])[0],
        "settings": stored,
        "encoding": fit.encoding.to_json(),
        "counts": asdict(fit.counts),
        "converged": bool(estimate.converged),
        "cautions": list(estimate.cautions),
    }
    if data:
        design, rows = fit.rows("save(data=True)"), {"x": np.int8, "z": float, "weights": float}
        arrays |= _members("data", design, rows)
        record["index"] = store_index(design.index, arrays)
        if settings.validation is not None:
            arrays |= _members("validation", settings.validation, rows)
    write_archive(path, KIND, record, arrays)


def restore_fit(archive: Archive) -> State:
    record = archive.fields
    encoding = Encoding.from_json(record["encoding"])
    size, terms = len(encoding.nodes), len(encoding.terms)
    settings = _settings(archive, size, terms)
    counts = RowCounts(**{field.name: record["counts"][field.name] for field in fields(RowCounts)})
    if not all(isinstance(count, int | float) and count >= 0 for count in asdict(counts).values()):
        raise ValueError("its counts of rows are not all numbers")
    design = None
    if "index" in record:
        rows = _sample(archive, "data", size, terms)
        index = restore_index(archive)
        if np.count_nonzero(rows.x == MISSING) != counts.imputed_cells:
            raise ValueError("its rows have missing cells that the fit did not have")
        if not len(index) == len(rows.x) == counts.used:
            raise ValueError("its rows and their labels differ in number")
        design = Design(rows.x, rows.z, rows.weights, index, counts.dropped, encoding)
    estimate = _estimate(archive, size, terms, settings.method == "nodewise")
    means = archive.array("means", float, (terms,))
    saved = {
        "counts": counts,
        "means": means,
        "errors": archive.array("errors", float, (2, len(estimate.network.edges_at(means).value))),
        "accuracy": archive.array("accuracy", float, (2, size)),
    }
    if "rates" in archive.arrays:
        saved["rates"] = archive.array("rates", float, (2, size))
    return State(_request(record, settings, encoding), settings, encoding, estimate, design, saved)


def _members(folder: str, holder: object, types: dict[str, Any]) -> _Arrays:
    return {
        f"{folder}/{name}": np.asarray(getattr(holder, name), dtype)
        for name, dtype in types.items()
    }


def _entries(archive: Archive, folder: str, size: int, terms: int) -> dict[str, Any]:
    shape = archive.array(f"{folder}/value", float, (None,)).shape
    found = {name: archive.array(f"{folder}/{name}", _ENTRIES[name], shape) for name in _ENTRIES}
    for name, end in ("first", size), ("second", size), ("term", terms + 1):
        if not ((found[name] >= 0) & (found[name] < end)).all():
            raise ValueError(f"{folder}/{name} refers to a node or term that is not there")
    if not np.isfinite(found["value"]).all():
        raise ValueError(f"{folder}/value is not finite")
    return found | {"origin": archive.array(f"{folder}/origin", float, (terms,))}


def _network(archive: Archive, folder: str, size: int, terms: int) -> Network:
    network = Network(
        archive.array(f"{folder}/intercepts", float, (size,)),
        **_entries(archive, folder, size, terms),
        one_sided=folder == "one_sided",
    )
    keys = (network.first * size + network.second) * (terms + 1) + network.term
    mirrored = not network.one_sided and (network.first > network.second).any()
    if mirrored or (np.diff(keys) <= 0).any():
        raise ValueError(f"the entries of {folder} are out of order")
    if np.isnan(network.intercepts).any():
        raise ValueError(f"{folder}/intercepts holds NaN")
    return network


def _estimate(archive: Archive, size: int, terms: int, nodewise: bool) -> Estimate:
    steps, blocks = archive.array("path/lam", float, (None, None)).shape
    path = Path(
        **{name: archive.array(f"path/{name}", _STEPS[name], (steps, blocks)) for name in _STEPS},
        **_entries(archive, "path", size, terms),
        offsets=archive.array("path/offsets", np.int64, (steps + 1,)),
        intercepts=archive.array("path/intercepts", float, (steps, size)),
        one_sided=nodewise,
    )
    ends = path.offsets
    if ends[0] != 0 or ends[-1] != len(path.value) or (np.diff(ends) < 0).any():
        raise ValueError("path/offsets does not fit the path's entries")
    if blocks not in (1, size if nodewise else 1):
        raise ValueError(f"its path has {blocks} values of λ a step")
    return Estimate(
        network=_network(archive, "network", size, terms),
        one_sided=_network(archive, "one_sided", size, terms) if nodewise else None,
        lam=archive.array("lam", float, (blocks,)),
        path=path,
        converged=flag("converged", archive.fields["converged"]),
        violation=float(archive.array("violation", float, ())),
        degenerate=archive.array("degenerate", bool, (size,)),
        cautions=tuple(map(str, archive.fields["cautions"])),
    )


def _settings(archive: Archive, size: int, terms: int) -> Settings:
    stored = dict(archive.fields["settings"])
    if unknown := stored.keys() - {field.name for field in fields(Settings)}:
        raise ValueError(f"it has the unknown setting {min(unknown)!r}, perhaps of a newer version")
    stored |= check_given(CHECKS, {name: stored[name] for name in stored if name in CHECKS})
    for name, shape in zip(_ARRAY_SETTINGS, [(None, None), (size, size)], strict=True):
        if f"settings/{name}" in archive.arrays:
            stored[name] = archive.array(f"settings/{name}", float, shape)
    if "validation/x" in archive.arrays:
        stored["validation"] = _sample(archive, "validation", size, terms)
    settings = Settings(**stored)
    if settings.lam is not None and (
        settings.lam.shape[1] not in (1, size) or not settings.lam.size
    ):
        raise ValueError("settings/lam does not fit the nodes")
    if not (isinstance(settings.threads, int) and isinstance(settings.seed, int)):
        raise ValueError("its seed and number of threads are not whole numbers")
    return settings


def _request(record: dict[str, Any], settings: Settings, encoding: Encoding) -> Request:
    options = check_given(CHECKS, record["options"])
    if record["weights_column"] is not None:
        options["weights"] = names_from_json([record["weights_column"]])[0]
    if settings.lam is not None:
        by_node = settings.lam.shape[1] > 1
        nodes = node_index(encoding.nodes, "node")
        options["lam"] = pd.Series(settings.lam[0], nodes) if by_node else settings.lam[:, 0]
    for name in "penalty_factor", "validation":
        if getattr(settings, name) is not None:
            options[name] = getattr(settings, name)
    return Request(record["formula"], options, settings.isingfit)


def _sample(archive: Archive, folder: str, size: int, terms: int) -> Sample:
    x = archive.array(f"{folder}/x", np.int8, (None, size))
    z = archive.array(f"{folder}/z", float, (len(x), terms))
    weights = archive.array(f"{folder}/weights", float, (len(x),))
    lowest = MISSING if folder == "data" else 0
    coded = ((x >= lowest) & (x <= 1)).all() and np.isfinite(z).all()
    if not (coded and (weights >= 0).all() and 0 < weights.sum() < np.inf):
        raise ValueError(f"the rows in {folder} hold impossible values")
    return Sample(np.asfortranarray(x), z, weights)
