"""The `$...$` that a figure with `math: true` may hold: what matplotlib and LaTeX both typeset.

The formulas go into .tex files as they are, so nothing but the commands listed here passes.
"""

import re

from simrepro.errors import suggest

GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_SYMBOLS = (
    f"{GREEK} varepsilon vartheta varphi varrho varsigma ell infty partial nabla prime circ star "
    "ast dagger top perp cdot cdots ldots times pm mp div otimes odot leq geq neq ne ll gg "
    "approx sim simeq equiv propto in notin subset cup cap forall to rightarrow leftarrow "
    "uparrow downarrow sum prod int min max log ln exp sin cos tan arg det lim Re Im langle "
    "rangle lfloor rfloor lceil rceil mid quad , ; ! % { } |"
)
_ONE_ARGUMENT = (
    "sqrt hat bar tilde vec dot overline mathrm mathbf mathit mathsf mathcal mathbb boldsymbol"
)
_ARGUMENTS = {
    **dict.fromkeys([*_SYMBOLS.split(), " "], 0),
    **dict.fromkeys([*_ONE_ARGUMENT.split(), "text"], 1),
    "frac": 2,
}
_PLAIN = re.compile(r"[A-Za-z0-9+\-*/=<>()\[\].,:;!|']")
_DEEPEST = 4
FORMULA = r"(?<!\\)\$.*?(?<!\\)\$"


def split(text: str) -> list[str]:
    r"""Return the text's plain parts and its formulas in turn. `\$` is a dollar sign."""
    parts = re.split(r"(?<!\\)\$", text)
    if len(parts) % 2 == 0:
        raise ValueError(rf"'{text}' has a $ that is never closed. Write \$ for a dollar sign.")
    return [part if i % 2 else part.replace(r"\$", "$") for i, part in enumerate(parts)]


def check(text: str) -> None:
    """Raise ValueError unless each formula in `text` is mathematics and nothing else."""
    for formula in split(text)[1::2]:
        tokens = re.findall(r"\\text\{[A-Za-z0-9 .,:;()/+=-]+\}|\\[A-Za-z]+|\\.?|\S", formula)[::-1]
        try:
            _sequence(tokens, 0)
            if tokens:
                raise ValueError("a } closes nothing. Remove it.")
        except ValueError as error:
            raise ValueError(f"in ${formula}$, {error}") from None


def _sequence(tokens: list[str], depth: int) -> None:
    if depth > _DEEPEST or not tokens or tokens[-1] == "}":
        raise ValueError("a group is empty, or nested too deeply. Simplify it.")
    scripts = ""
    while tokens and tokens[-1] != "}":
        if tokens[-1] not in ("^", "_", "'"):
            scripts = ""
            _atom(tokens, depth)
        elif (script := tokens.pop()).replace("'", "^") in scripts:
            raise ValueError(f"'{script}' stands twice on one symbol. Group them with braces.")
        else:
            scripts += script.replace("'", "^")
            if script != "'":
                _argument(tokens, depth, script)


def _argument(tokens: list[str], depth: int, owner: str) -> None:
    following = tokens[-1] if tokens else ""
    is_symbol = following[1:] in GREEK.split() or re.fullmatch(r"[A-Za-z0-9*+-]", following)
    is_styled = following.startswith((r"\math", r"\text{"))
    if not (following == "{" or (owner in "^_" and (is_symbol or is_styled))):
        raise ValueError(f"{owner} needs its argument in braces, as in {owner}{{x}}.")
    _atom(tokens, depth)


def _atom(tokens: list[str], depth: int) -> None:
    token = tokens.pop()
    if token == "{":
        _sequence(tokens, depth + 1)
        if not tokens:
            raise ValueError("a { is never closed. Add a }.")
        tokens.pop()
    elif token == r"\text":
        raise ValueError(r"\text takes plain words in braces. Put anything else outside the $.")
    elif token.startswith("\\") and token[1:] in _ARGUMENTS:
        for _ in range(_ARGUMENTS[token[1:]]):
            _argument(tokens, depth, token)
    elif not (_PLAIN.fullmatch(token) or token.startswith(r"\text{")):
        listed = "Use symbols such as \\theta or \\leq, scripts, \\frac, \\sqrt and \\mathrm."
        near = suggest(token, (f"\\{name}" for name in _ARGUMENTS), otherwise=listed)
        raise ValueError(f"'{token}' is not among the mathematics that figures take. {near}")
