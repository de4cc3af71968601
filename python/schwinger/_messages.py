"""The library's messages name the keys of the input file. These become the caller's keywords."""

import os
import re

SECTIONS = ("lattice", "gauge", "hmc", "fermions", "solve", "multigrid", "measure")

# Any other key is a keyword without its section.
KEYWORDS = {
    "solve.masses": "m0",
    "solve.kappas": "kappa",
    "solve.methods": "method",
    "hmc.mass": "m0",
    "hmc.winding": "hmc_winding",
    "gauge.configurations": "count",
    "measure.flavours": "log_det",  # by which a caller reweights
}
KEY = rf"(?<![\w/.-])(?:{'|'.join(SECTIONS)})\.[a-z_]+(?![\w/]|\.\w)"


def _literal(value: str) -> str:
    if re.fullmatch(r"\d+[ x]\d+", value):
        return f"({re.sub('[ x]', ', ', value)})"
    return {"yes": "True", "no": "False"}.get(value, f'"{value}"' if value[0].isalpha() else value)


def with_keywords(message: str, makes_fields: bool) -> str:
    """A call that makes fields has a gauge action, and the others take their size from a field."""

    def keyword(match: "re.Match[str]") -> str:
        key, value = match["key"], match["value"]
        if os.path.lexists(key):  # a file such as gauge.npz
            return match[0]
        name = KEYWORDS.get(key, key.partition(".")[2])
        if key == "fermions.action" and makes_fields:
            name = "fermions_action"
        if value is None or name == "axes":  # whose value has several words
            return name + match[0].removeprefix(key)
        return f"{name}={_literal(value)}"

    # The caller may not have written these keys at all, and the rest of the sentence is clear.
    message = re.sub(r"^(measure\.observables|gauge\.files): ", "", message)
    message = message.replace("SCHWINGER_INVERSE_MODULUS", "normal=True")
    message = message.replace("run.simd", "simd")
    advice = "name their order in the keyword axes, or if it is given, exchange x and y there"
    message = message.replace("reorder them to mu y x", advice)
    if not makes_fields:
        message = message.replace("takes lattice.size, ", "takes ")
        message = re.sub(r"^lattice\.size: ", "the field's shape: ", message)
    value = r"\d+[ x]\d+\b|-?\w+(?:[.-]\w+)*"
    return re.sub(rf"(?P<key>{KEY})(?: ?= ?(?P<value>{value}))?", keyword, message)
