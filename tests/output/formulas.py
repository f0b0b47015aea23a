"""Reads the formulas that --explain prints, and evaluates them."""

import re

import mpmath

TOKEN = re.compile(
    r"\s*(\.\.|[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?|E\[S.\]|c_.²|A\*|dP_n/dt|[ΣΠ]_"
    r"|[λμαπPrRpz]_(?:[0-9]+|[nikK]\b|(?=\())|\w+|\S)"
)
FUNCTIONS = {
    "sqrt": mpmath.sqrt,
    "ln": mpmath.log,
    "exp": mpmath.exp,
    "min": min,
    "max": max,
    "Γ": mpmath.gammainc,
}
# An endless sum is cut here, so the queues tried must have light tails.
FAR = 30


def parse(text):
    """A function from the values of the names to the formula's. A family such as P_n is a function `P_`."""
    tokens = [*TOKEN.findall(text), ""]

    def take(*wanted):
        return tokens.pop(0) if tokens[0] in wanted else None

    def need(token):
        assert tokens.pop(0) == token, text

    def chain(operand, operators):
        first, rest = operand(), []
        while sign := take(*operators):
            rest.append((operators[sign], operand()))

        def value(names):
            result = first(names)
            for operation, other in rest:
                result = operation(result, other(names))
            return result

        return value

    def total():
        return chain(product, {"+": lambda a, b: a + b, "-": lambda a, b: a - b})

    def product():
        return chain(power, {"·": lambda a, b: a * b, "/": lambda a, b: a / b})

    def power():
        if take("-"):
            inner = power()
            return lambda names: -inner(names)
        base = atom()
        if take("!"):
            return lambda names: mpmath.factorial(base(names))
        if take("^"):
            exponent = power()
            return lambda names: base(names) ** exponent(names)
        return base

    def arguments():
        need("(")
        found = [total()]
        while take(","):
            found.append(total())
        need(")")
        return lambda names: [argument(names) for argument in found]

    def series(combine):
        need("(")
        index = tokens.pop(0)
        need("=")
        low = total()
        need("..")
        high = total()
        need(")")
        term = product()
        return lambda names: combine(
            term(names | {index: mpmath.mpf(i)}) for i in range(int(low(names)), int(high(names)) + 1)
        )

    def atom():
        if tokens[0] == "(":
            inner = arguments()
            return lambda names: inner(names)[0]
        token = tokens.pop(0)
        if token in ("Σ_", "Π_"):
            return series(mpmath.fsum if token == "Σ_" else mpmath.fprod)
        if token[0].isdigit():
            number = mpmath.mpf(token)
            return lambda names: number
        if token in (*FUNCTIONS, "A*") or token.endswith("_"):
            values = arguments()
            return lambda names: (names.get(token) or FUNCTIONS[token])(*values(names))
        if family := re.fullmatch(r"([λμαπPrRz]_)([0-9]+|[nikK])", token):
            index = parse(family[2])
            return lambda names: names[family[1]](index(names))
        if token == "dP_n/dt":
            return lambda names: names[token](names["n"])
        return lambda names: {"e": mpmath.e, "∞": FAR}.get(token) or names[token]

    formula = total()
    need("")
    return formula
