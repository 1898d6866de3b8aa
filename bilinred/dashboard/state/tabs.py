"""The views, by the name of their folder in views/, with the label of their tab."""

VIEWS = {
    "live": "Live",
    "field": "Field",
    "map": "Tune γ, N",
    "orders": "Choose r",
    "bode": "Bode",
    "volterra": "Volterra",
    "interpolation": "Interpolation",
    "optimality": "Optimality",
    "parameters": "Parameters",
}
