"""The keywords of each fermion action."""

ACTIONS = [
    dict(action="wilson"),
    dict(action="twisted", twist=0.2),
    dict(action="clover", csw=1),
    dict(action="staggered"),
    dict(action="overlap"),
]
