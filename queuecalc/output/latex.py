"""The formulas of the lessons in LaTeX."""

import re

from queuecalc.model.measures import SCOPE

_COMMANDS = {
    "λ": "lambda", "μ": "mu", "ρ": "rho", "σ": "sigma", "θ": "theta", "δ": "delta", "α": "alpha",
    "π": "pi", "Σ": "sum", "Π": "prod", "·": "cdot", "≥": "ge", "≤": "le", "∞": "infty", "Infinity": "infty",
    "..": "ldots", "Γ": "Gamma",
}  # fmt: skip
_SCOPED = re.compile(rf"(?<![\w.])({SCOPE})(E\[S.\]|\w+(?:\.[0-9]+)?)")
_BRACKETS = r"\(((?:[^()]|\((?:[^()]|\([^()]*\))*\))*)\)"


def latex(formula: str) -> str:
    r"""
    >>> print(latex("Lq = Σ_(n=m..∞) (n - m)·P_n = 1.5e-7"))
    L_q = \sum_{n=m}^{\infty} (n - m)\cdot P_n = 1.5\times 10^{-7}
    >>> print(latex("2·gold.Wq"))
    2\cdot {W_q^{\text{gold}}}
    """
    # The names of classes and stations are set aside, as they may look like anything.
    scoped = _SCOPED.findall(formula)
    text = _plain(_SCOPED.sub("@", formula))
    for scope, name in scoped:
        owner, symbol = scope[:-1].replace("_", r"\_"), _plain(name)
        symbol = f"{{{symbol}}}" if "^" in symbol else symbol
        text = text.replace("@", f"{{{symbol}^{{\\text{{{owner}}}}}}}", 1)
    return text


def _plain(formula: str) -> str:
    text = re.sub(r"([ΣΠ])_\(([^()]+?)\.\.([^()]+)\)", r"\1_{\2}^{\3}", formula)
    text = re.sub(r"([_^])" + _BRACKETS, r"\1{\2}", text)
    text = re.sub("sqrt" + _BRACKETS, r"\\sqrt{\1}", text)
    text = re.sub(r"\^(-?[0-9.]+(?:e[-+][0-9]+)?)", r"^{\1}", text)
    text = re.sub(r"([0-9.]+)e\+?(-?[0-9]+)", r"\1\\times 10^{\2}", text)
    text = re.sub(
        r"\b([WLN])([qad])(?:_([\w.]+))?",
        lambda m: m[1] + (f"_{{{m[2]},{m[3]}}}" if m[3] else f"_{m[2]}"),
        text,
    )
    text = re.sub(r"(?<![\\A-Za-z])(?!Infinity)[a-z]{2,}(?:_[a-z]+)*(?![A-Za-z0-9])", _word, text)
    text = re.sub(r"_(\\mathrm\{[^{}]*\}|[a-z0-9][a-z0-9.]*[0-9])", r"_{\1}", text)
    for plain, command in _COMMANDS.items():
        text = text.replace(plain, f"\\{command} ")
    for plain, written in {
        "²": "^2",
        "³": "^3",
        "A*": "A^*",
        "%": r"\%",
        "|": r"\mid ",
        "µ": r"\mu ",
    }.items():
        text = text.replace(plain, written)
    return re.sub(r" +(?=[ )/_^}\\])(?<![=+-] )", "", text).strip()


def _word(match: re.Match[str]) -> str:
    return "\\mathrm{" + match[0].replace("_", "\\_") + "}"
