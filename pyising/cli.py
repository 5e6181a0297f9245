"""The command line: read a file, fit it, print the summary and write what was asked for."""

import argparse
import ast
import csv
import inspect
import os
import re
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import pyising
from pyising.common.markup import spreadsheet_text

_READING = ("sep", "decimal", "encoding", "header", "table")
_FUNCTIONS = ("isingfit", "bayes", "ordinal", "sparse_cov")
_OUTPUTS = ("edges", "pairs", "plot", "save")
_FITTING = (
    *("method", "penalty", "criterion", "gamma", "lam", "rule", "variant", "prior", "alpha"),
    *("weights", "na_action", "missing", "levels", "random_state", "n_jobs"),
)
_DESIGN = ("survey_weights", "strata", "clusters", "subgroup", "lonely")
#: The library's advice on survey designs, in the command line's terms.
_DESIGN_ADVICE = {
    "design=SurveyDesign(weights=...)": "--survey-weights",
    "design.subset(rows)": "--subgroup",
    "SurveyDesign lonely=": "lonely=",
    "Give a condition, as in design.subset(data['sex'] == 'female').": "Name a column of 0 and 1.",
}
# The shell's codes for a program ended by SIGINT and by SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            for category in (pyising.DataWarning, pyising.ConvergenceWarning):
                warnings.simplefilter("always", category)
            warnings.showwarning = lambda message, *_: _report("warning", message)  # type: ignore[assignment]
            _run(arguments)
    except KeyboardInterrupt:
        _report("error", "Interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes again as it exits, which would fail in the same way.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except OSError as error:
        _report("error", f"{error.filename}: {error.strerror}." if error.filename else error)
        return 1
    except MemoryError:
        _report("error", "Out of memory. Keep fewer columns or rows.")
        return 1
    except (ValueError, ImportError) as error:
        _report("error", error)
        return 1
    return 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pyising",
        usage="%(prog)s [FILE] [options]",
        description="Fit a network to binary or ordinal data and print its summary.",
        epilog="example: pyising survey.csv -f '. - id ~ age' --edges edges.csv --plot network.png",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        metavar="FILE",
        help="CSV, TSV, Excel (xlsx, xls), ods, SPSS (sav, por), Stata, SAS (xpt, sas7bdat), R, "
        "Parquet or Feather data, perhaps compressed or in a zip or tar archive "
        "(default: the bundled NHANES data)",
    )
    add("-f", "--formula", help="nodes ~ covariates, as in 'a + b + c ~ 1' or '. - id ~ age'")
    add("--version", action="version", version=f"pyising {pyising.__version__}")

    add = parser.add_argument_group("output").add_argument
    add("--edges", metavar="PATH", help="write the edge table as CSV")
    add("--pairs", metavar="PATH", help="write a test of every pair as CSV")
    add("--plot", metavar="PATH", help="draw the network as PNG, PDF or SVG, by the extension")
    add("--save", metavar="PATH", help="save the fit for pyising.load()")

    model = parser.add_argument_group("model")
    add = model.add_mutually_exclusive_group().add_argument
    add("--isingfit", action="store_true", help="give the numbers of R's IsingFit")
    add("--bayes", action="store_true", help="average over networks, and weigh every edge")
    add("--ordinal", action="store_true", help="the same, for items with ordered answers")
    add("--sparse-cov", action="store_true", help="fit a sparse covariance to continuous data")
    add = model.add_argument
    add("--method", help="pseudo (default), nodewise or exact")
    add("--penalty", help="scad (default), mcp, lasso, adaptive or none")
    add("--criterion", help="ebic (default), bic, aic or cv")
    add("--gamma", type=float, help="the weight of EBIC's extra term")
    add("--lam", type=float, help="fit at this penalty instead of choosing one")
    add("--rule", help="for nodewise fits: and (default), or, union, min or max")
    add("--variant", help="the recipe for SCAD or MCP; wald is the default of version 0.1.0")
    add(
        "--prior",
        type=float,
        metavar="SHARE",
        help="for --bayes and --ordinal: fix the share of pairs with an edge",
    )
    add("--alpha", type=float, help="for --sparse-cov: the level of the tests (default: 0.1)")
    add("--random-state", type=int, metavar="SEED", help="seed for folds and imputation")
    add("--n-jobs", type=int, metavar="N", help="threads; -1 uses every core")

    add = parser.add_argument_group("data").add_argument
    add("--weights", metavar="COLUMN", help="the column of frequency weights")
    add("--na-action", metavar="ACTION", help="omit (default), fail or impute")
    add(
        "--missing",
        action="append",
        metavar="[COLUMN=]CODES",
        help="codes for no answer, as in --missing=-9,99; may be repeated",
    )
    add(
        "--levels",
        action="append",
        metavar="[COLUMN=]VALUE",
        help="the value that is 1, or with --ordinal all in order; may be repeated by column",
    )

    add = parser.add_argument_group("survey design").add_argument
    add("--survey-weights", metavar="COLUMN", help="the column of sampling weights")
    add("--strata", metavar="COLUMN", help="the column of strata")
    add("--clusters", metavar="COLUMN", help="the column of clusters, such as schools or people")
    add("--subgroup", metavar="COLUMN", help="fit only the rows where this column is 1 or true")
    add("--lonely", help="a stratum with one cluster: fail (default), adjust or certainty")

    add = parser.add_argument_group("reading, if the file is ambiguous").add_argument
    add("--sep", type=_separator, help="the character between fields, or 'tab'")
    add("--decimal", metavar="MARK", help="the decimal mark, '.' or ','")
    add("--encoding", help="the code page, such as cp1251")
    add("--header", type=_line, metavar="LINE", help="the line of column names, or 'none'")
    add("--table", metavar="NAME", help="the sheet, R object or archive member to read")
    return parser


def _separator(text: str) -> str:
    return "\t" if text in ("tab", r"\t") else text


def _line(text: str) -> int | bool:
    if text.lower() == "none":
        return False
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a line number or 'none', not {text!r}")
    return int(text)


def _run(arguments: argparse.Namespace) -> None:
    _check_outputs(arguments)
    options = _given(arguments, _FITTING)
    chosen = (name for name in _FUNCTIONS if getattr(arguments, name))
    function = getattr(pyising, next(chosen, "ising"))
    _check_options(function, options)
    if parts := _given(arguments, _DESIGN):
        if arguments.sparse_cov:
            raise ValueError(f"{_flag(next(iter(parts)))} does not apply to --sparse-cov.")
        options["design"] = _design(parts, options.pop("weights", None))
    if "missing" in options:
        options["missing"] = _missing(options["missing"])
    if "levels" in options:
        options["levels"] = _levels(options["levels"], listed=arguments.ordinal)
    data = _read(arguments)
    fit = function(arguments.formula, data, **options)
    # Files come first, so that a closed pipe does not lose them.
    if arguments.edges:
        _write(fit.edges, arguments.edges)
    if arguments.plot:
        _draw(fit, arguments.plot)
    if arguments.save:
        fit.save(arguments.save)
    if arguments.pairs:
        _write(fit.pairs(), arguments.pairs)
    print(fit.summary(), flush=True)


def _design(parts: dict[str, str], weights: str | None) -> pyising.SurveyDesign:
    """Beside strata or clusters, --weights can only mean sampling weights."""
    if weights is not None and ("survey_weights" in parts or not {"strata", "clusters"} & {*parts}):
        raise ValueError(
            f"--weights counts cases, so it does not go with {_flag(next(iter(parts)))}. For "
            "sampling weights, give --survey-weights alone."
        )
    if parts.keys() == {"lonely"}:
        raise ValueError("--lonely does not apply without --strata.")
    return pyising.SurveyDesign(parts.pop("survey_weights", weights), **parts)


def _write(table: Any, path: str) -> None:
    table.astype(object).map(spreadsheet_text).to_csv(Path(path).resolve(), index=False)


def _given(arguments: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _check_options(function: Any, options: dict[str, Any]) -> None:
    for name in sorted(options.keys() - inspect.signature(function).parameters.keys()):
        needs = {"alpha": "without --sparse-cov", "prior": "without --bayes or --ordinal"}
        where = needs.get(name, f"to {_flag(function.__name__)}")
        raise ValueError(f"{_flag(name)} does not apply {where}.")


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Fail before a long fit, and never write over the data."""
    if arguments.pairs and arguments.sparse_cov:
        raise ValueError("--pairs does not apply to --sparse-cov, whose --edges has its tests.")
    if arguments.pairs and arguments.na_action == "impute":
        raise ValueError("--pairs would count imputed cells as evidence. Leave out --na-action.")
    taken = {_identity(os.path.expanduser(arguments.file)): "FILE"} if arguments.file else {}
    for name, text in _given(arguments, _OUTPUTS).items():
        path, file = Path(text).resolve(), _identity(text)
        if file in taken:
            raise ValueError(f"--{name} would write over {taken[file]}. Give it another path.")
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"--{name} needs a file in a folder that exists, not {text!r}.")
        taken[file] = f"the file of --{name}"
    if arguments.plot:
        from matplotlib.backend_bases import FigureCanvasBase

        kind = Path(arguments.plot).suffix[1:].lower()
        if kind not in FigureCanvasBase.get_supported_filetypes():
            raise ValueError(f"--plot needs a .png, .pdf or .svg file, not {arguments.plot!r}.")


def _identity(path: str) -> object:
    """What two names of one file share, even where they differ in case, as on a Mac."""
    if os.path.exists(path) and (found := os.stat(path)).st_ino:
        return found.st_dev, found.st_ino
    return Path(path).resolve()


def _read(arguments: argparse.Namespace) -> Any:
    options = _given(arguments, _READING)
    if arguments.file is not None:
        if re.search(r"\w\s*~|~\s", arguments.file) and not os.path.exists(arguments.file):
            raise ValueError(
                f"There is no file {arguments.file!r}. A formula goes after --formula."
            )
        return pyising.read_data(arguments.file, **options)
    if options:
        raise ValueError(f"{_flag(next(iter(options)))} applies only when FILE is given.")
    if arguments.sparse_cov:
        return pyising.datasets.load_microglia()
    # The covariates are there for a formula that names them, and otherwise stay out of its dot.
    load = pyising.datasets.load_phq9 if arguments.ordinal else pyising.datasets.load_nhanes
    items, everything = load(), load(covariates=True)
    words = re.findall(
        r"\w+", " ".join(_given(arguments, ("formula", "weights", *_DESIGN)).values())
    )
    return everything[[name for name in everything if name in items or name in words]]


def _missing(entries: list[str]) -> list[str] | dict[str, list[str]]:
    codes: dict[str, list[str]] = {}
    for entry in entries:
        column, _, listed = entry.rpartition("=")
        codes.setdefault(column, []).extend(_members(listed))
    if "" in codes and len(codes) > 1:
        raise ValueError("Give --missing either for all columns or as COLUMN=CODES, not both.")
    return codes.get("", codes)


def _levels(entries: list[str], listed: bool) -> Any:
    """With `listed`, a value with commas is a list."""
    ones: dict[str, Any] = {}
    for column, _, value in (entry.rpartition("=") for entry in entries):
        ones[column] = _members(value) if listed and "," in value else value
    if "" in ones and len(entries) > 1:
        raise ValueError("Give --levels either once for all columns, or as COLUMN=VALUE.")
    return ones.get("", ones)


def _members(text: str) -> list[str]:
    """A list, in which a member that has a comma is quoted as in CSV."""
    return next(csv.reader([text]))


def _draw(fit: Any, path: str) -> None:
    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = fit.plot().figure
    figure.savefig(path, dpi=200, bbox_inches="tight")
    pyplot.close(figure)


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _report(kind: str, message: object) -> None:
    """Print one line, with the library's options spelled as the command line's."""
    for advice, flags in _DESIGN_ADVICE.items():
        message = str(message).replace(advice, flags)
    names = "|".join(_READING + _FITTING + _DESIGN)
    quoted = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
    values = rf"{quoted}|\[(?:{quoted}|[^]'\"])*\]|\{{(?:{quoted}|[^}}'\"])*\}}|-?\w+(?:\.\d+)?"
    text = re.sub(rf"(?<![\w-])({names})=({values})?", _as_flags, " ".join(str(message).split()))
    text = re.sub(rf"pyising\.({'|'.join(_FUNCTIONS)})\(\)", lambda name: _flag(name[1]), text)
    print(f"pyising: {kind}: {text}", file=sys.stderr)


def _as_flags(match: re.Match[str]) -> str:
    """A keyword argument as it is typed in a shell. A mapping takes one flag per column."""
    flag, source = _flag(match[1]), match[2]
    if source is None:
        return flag
    try:
        value = ast.literal_eval(source)
    except (ValueError, SyntaxError):
        value = source
    if isinstance(value, dict):
        words = [f"{column}={_spelled(entry)}" for column, entry in value.items()]
    else:
        words = [_spelled(value)]
    return " ".join(f"{flag}={_shell_word(word)}" for word in words)


def _spelled(value: object) -> str:
    if isinstance(value, list):
        texts = ("..." if item is ... else str(item) for item in value)
        # Only what `_members` would misread is quoted.
        return ",".join(
            '"' + text.replace('"', '""') + '"' if re.search('^"|,', text) else text
            for text in texts
        )
    return "none" if value is False else str(value)


def _shell_word(word: str) -> str:
    # shlex would break the word up at each apostrophe, which is hard to read.
    is_plain = "'" in word and not re.search(r'["$`\\!]', word)
    return f'"{word}"' if is_plain else shlex.quote(word)
