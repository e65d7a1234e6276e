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
    "ast dagger top perp cdot cdots ldots times pm mp div otimes odot oplus leq geq neq ll gg "
    "approx sim simeq equiv propto triangleq succeq preceq in notin subset subseteq cup cap forall "
    "exists wedge vee neg angle emptyset setminus parallel bullet to rightarrow leftarrow "
    "Rightarrow leftrightarrow uparrow downarrow sum prod int min max sup inf log lg ln exp sin "
    "cos tan arg det dim lim Pr Re Im langle rangle lfloor rfloor lceil rceil mid quad qquad "
    r", : ; ! % { } | _ #"
)
_ONE_ARGUMENT = (
    "sqrt hat bar tilde vec dot ddot widehat widetilde overline mathrm mathbf mathit mathsf "
    "mathtt mathcal mathbb mathfrak boldsymbol"
)
_ARGUMENTS = {
    **dict.fromkeys([*_SYMBOLS.split(), " "], 0),
    **dict.fromkeys(_ONE_ARGUMENT.split(), 1),
    "frac": 2,
}
_SAME = {
    **{r"\le": r"\leq", r"\ge": r"\geq", r"\ne": r"\neq", r"\dots": r"\ldots", "~": "\\ "},
    **dict.fromkeys((r"\vert", r"\lvert", r"\rvert"), "|"),
    **dict.fromkeys((r"\Vert", r"\lVert", r"\rVert"), r"\|"),
    **{r"\dfrac": r"\frac", r"\tfrac": r"\frac", r"\bm": r"\boldsymbol", r"\dag": r"\dagger"},
}
_FONTS = {rf"\{name}": rf"\math{name}" for name in ("rm", "bf", "it", "sf", "tt", "cal")}
_BRACKETS = r"( ) [ ] | . \{ \} \| \langle \rangle \lfloor \rfloor \lceil \rceil".split()  # noqa: SIM905
_WORDS = r"\\(?:text|textrm|mbox)\{[A-Za-z0-9 .,:;()/+=-]+\}|\\operatorname\{[A-Za-z]+\}"
_PLAIN = re.compile(r"[A-Za-z0-9+\-*/=<>()\[\].,:;!|]")
_DEEPEST = 4
FORMULA = r"(?<!\\)\$.*?(?<!\\)\$"


def split(text: str) -> list[str]:
    r"""Return the text's plain parts and its formulas in turn. `\$` is a dollar sign."""
    parts = re.split(r"(?<!\\)\$", text)
    if len(parts) % 2 == 0:
        raise ValueError(rf"'{text}' has a $ that is never closed. Write \$ for a dollar sign.")
    return [part if i % 2 else part.replace(r"\$", "$") for i, part in enumerate(parts)]


def checked(text: str) -> str:
    """Return `text` with each formula written anew from what was understood of it.

    Raises ValueError for a formula that holds anything but mathematics.
    """

    def rewritten(formula: re.Match[str]) -> str:
        typed = re.findall(rf"{_WORDS}|\\[A-Za-z]+|\\.?|\S", formula[0][1:-1])
        tokens = [_SAME.get(token, token) for token in reversed(typed)]
        try:
            written = _sequence(tokens, 0)
            if tokens:
                raise ValueError(f"a {tokens[-1]} closes nothing. Remove it.")
        except ValueError as error:
            raise ValueError(f"in {formula[0]}, {error}") from None
        return f"${written}$"

    split(text)
    return re.sub(FORMULA, rewritten, text)


def _sequence(tokens: list[str], depth: int) -> str:
    if depth > _DEEPEST or not tokens or tokens[-1] in ("}", r"\right"):
        raise ValueError("a group is empty, or nested too deeply. Simplify it.")
    written = ""
    while tokens and tokens[-1] not in ("}", r"\right"):
        if tokens[-1] in _FONTS:  # it holds to the end of its group
            return f"{written}{_FONTS[tokens.pop()]}{{{_sequence(tokens, depth + 1)}}}"
        written += "{}" if tokens[-1] in ("^", "_", "'") else _atom(tokens, depth)
        written += _scripts(tokens, depth)
    return written


def _scripts(tokens: list[str], depth: int) -> str:
    scripts, last = {"_": "", "^": ""}, ""
    while tokens and tokens[-1] in ("^", "_", "'"):
        side = (sign := tokens.pop()).replace("'", "^")
        if scripts[side] and (last, side) != ("'", "^"):
            raise ValueError(f"'{sign}' stands twice on one symbol. Group them with braces.")
        scripts[side] += r"\prime " if sign == "'" else _argument(tokens, depth, sign)
        last = sign
    return "".join(f"{side}{{{script}}}" for side, script in scripts.items() if script)


def _argument(tokens: list[str], depth: int, owner: str) -> str:
    if not tokens or tokens[-1] in ("}", "^", "_", "'", r"\right", *_FONTS) or depth > _DEEPEST:
        raise ValueError(f"{owner} needs an argument, as in {owner}{{x}}.")
    return _atom(tokens, depth)[1:-1] if tokens[-1] == "{" else _atom(tokens, depth + 1)


def _bracket(tokens: list[str], side: str) -> str:
    if not tokens or tokens[-1] not in _BRACKETS:
        raise ValueError(rf"{side} needs a bracket, as in \left( x \right).")
    return f"{side}{tokens.pop()} "


def _atom(tokens: list[str], depth: int) -> str:
    token = tokens.pop()
    if closer := {"{": "}", r"\left": r"\right"}.get(token):
        opening = token if token == "{" else _bracket(tokens, token)
        inside = _sequence(tokens, depth + 1)
        if not tokens or tokens.pop() != closer:
            raise ValueError(f"a {token} is never closed. Add a {closer}.")
        return opening + inside + (closer if token == "{" else _bracket(tokens, closer))
    if re.fullmatch(_WORDS, token):
        return re.sub(r"^\\(textrm|mbox)", r"\\text", token)
    if token in (r"\text", r"\textrm", r"\mbox", r"\operatorname"):
        raise ValueError(f"{token} takes plain words in braces. Put anything else outside the $.")
    if token.startswith("\\") and token[1:] in _ARGUMENTS:
        if token == r"\sqrt" and tokens[-1:] == ["["]:
            raise ValueError("a root has an index. Write a power, as in x^{1/3}.")
        parts = [f"{{{_argument(tokens, depth, token)}}}" for _ in range(_ARGUMENTS[token[1:]])]
        return token + ("".join(parts) or " ")
    if not _PLAIN.fullmatch(token):
        listed = "Use symbols such as \\theta or \\leq, scripts, \\frac, \\sqrt and \\mathrm."
        names = [f"\\{name}" for name in _ARGUMENTS if len(token) > 4]  # short ones are all alike
        hint = suggest(token, names, otherwise=listed)
        raise ValueError(f"'{token}' is not among the mathematics that figures take. {hint}")
    return token
