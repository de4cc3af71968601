"""The words for input keys and their values, on axes and in titles."""

from collections.abc import Iterable

from .run import Run, Settings

SYMBOLS = {"gauge.beta": "β", "m0": "m₀", "matrix.size": "N", "lattice.size": "lattice size"}
SYMBOLS |= {"hmc.mass": "sea m₀", "hmc.kappa": "sea κ"}
PHRASES = {
    "lattice.size": "{}",
    "lattice.boundary": "{} in y",
    "gauge.action": "{} action",
    "gauge.source": "{} fields",
    "fermions.action": "{} fermions",
    "hmc.flavours": "$N_f$ = {}",
    "measure.flavours": "reweighted to $N_f$ = {}",
    "matrix.source": "{} matrix",
    "matrix.file": "{}",
    "method": "{}",
    "directory": "{}",
    "solve.operator": "operator {}",
    "solve.rhs": "rhs {}",
    "solve.masses": "m₀ = {}",
    "solve.restart": "restart {}",
    "solve.tolerance": "tolerance {}",
}
LONGEST_VALUE = 40

# The keys that a title names, by what the plot depends on.
FIELDS = """lattice.size gauge.beta gauge.action gauge.source hmc.flavours hmc.mass hmc.kappa
matrix.source matrix.size matrix.file""".split()
FERMIONS = FIELDS + ["fermions.action", "lattice.boundary"]
MEASURED = FERMIONS + ["measure.flavours"]
SOLVES = FERMIONS + "solve.operator solve.even_odd solve.rhs solve.restart solve.tolerance".split()
SOLVES += ["solve.preconditioner"]
# A title leaves these out, as they go without saying.
USUAL = {"gauge.action": "compact", "fermions.action": "wilson", "solve.even_odd": "no"}
USUAL["solve.preconditioner"] = "none"
USUAL |= {"gauge.source": "heatbath", "lattice.boundary": "antiperiodic", "matrix.source": "file"}
USUAL |= {"measure.flavours": "0"}
WORDS = {"hmc": "HMC", "exact": "exactly sampled", "files": "imported", "hain-luest": "Hain–Lüst"}


def symbol(key: str) -> str:
    return SYMBOLS.get(key, key.rpartition(".")[2])


def spelled(key: str, value: str) -> str:
    if key == "lattice.size":
        return value.replace(" ", " × ")
    if key in ("m0", "hmc.mass") and value:
        return f"{float(value):g}".replace("-", "−")
    if key.endswith(".source"):
        return WORDS.get(value, value)
    if len(value) > LONGEST_VALUE:
        value = "…" + value[-LONGEST_VALUE:]
    # Matplotlib would read what stands between two dollar signs as a formula.
    return value.replace("$", r"\$") or "unset"


def described(settings: Settings, keys: Iterable[str]) -> str:
    """For example "32 × 32, β = 2"."""
    return ", ".join(
        PHRASES.get(key, symbol(key) + " = {}").format(spelled(key, settings[key]))
        for key in keys
        if settings.get(key)
    )


def caption(settings: Settings, keys: Iterable[str]) -> str:
    """The parameters that a figure needs beside it to stand alone."""
    if settings.get("solve.tolerance") == "0":
        keys = [key for key in keys if key != "solve.tolerance"]
    methods = settings.get("solve.methods")
    if methods and not any("fom" in name or "gmres" in name for name in methods.split()):
        keys = [key for key in keys if key != "solve.restart"]
    return described(settings, (key for key in keys if settings.get(key) != USUAL.get(key)))


def mass_title(mass: str) -> str:
    return described({"m0": mass}, ["m0"])


def configurations(counts: Iterable[float]) -> str:
    """For example "20 to 50 configurations". Counts that are NaN are not known."""
    known = sorted({int(count) for count in counts if count > 0})
    if len(known) > 1:
        return f"{known[0]:,} to {known[-1]:,} configurations"
    return f"{known[0]:,} configuration{'s' * (known[0] > 1)}" if known else ""


def fit_caption(run: Run, is_gauge: bool = False) -> str:
    parameters = caption(run.settings, FIELDS if is_gauge else MEASURED)
    return "; ".join(filter(None, [parameters, configurations([run.fields_analysed(is_gauge)])]))


def share_shown(count: int, most: int) -> str:
    return f"{most} of {count} masses" if count > most else ""
