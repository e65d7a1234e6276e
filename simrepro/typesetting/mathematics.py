"""The `$...$` that a figure with `math: true` may hold: what matplotlib and LaTeX both typeset.

The formulas go into .tex files as they are, so nothing but the commands listed here passes.

The parser descends recursively. `tokens` is reversed, so `tokens[-1]` is the next one. Each
function takes what it reads off that list, and returns it written anew.
"""

import re
import string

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
# How many arguments each command takes.
_ARGUMENTS = {
    **dict.fromkeys([*_SYMBOLS.split(), " "], 0),
    **dict.fromkeys(_ONE_ARGUMENT.split(), 1),
    "frac": 2,
}
_SYNONYMS = {
    r"\le": r"\leq",
    r"\ge": r"\geq",
    r"\ne": r"\neq",
    r"\dots": r"\ldots",
    "~": "\\ ",
    r"\vert": "|",
    r"\lvert": "|",
    r"\rvert": "|",
    r"\Vert": r"\|",
    r"\lVert": r"\|",
    r"\rVert": r"\|",
    r"\dfrac": r"\frac",
    r"\tfrac": r"\frac",
    r"\bm": r"\boldsymbol",
    r"\dag": r"\dagger",
}
_FONTS = {rf"\{name}": rf"\math{name}" for name in ("rm", "bf", "it", "sf", "tt", "cal")}
_BRACKETS = r"( ) [ ] | . \{ \} \| \langle \rangle \lfloor \rfloor \lceil \rceil".split()  # noqa: SIM905
_GROUP_ENDS = ("}", r"\right")
_SCRIPT_SIGNS = ("^", "_", "'")
_PLAIN = set(string.ascii_letters + string.digits + "+-*/=<>()[].,:;!|")
_DEEPEST = 4  # groups inside each other

_TEXT = r"\\(?:text|textrm|mbox)\{[A-Za-z0-9 .,:;()/+=-]+\}"  # \text{plain words}
_OPERATOR = r"\\operatorname\{[A-Za-z]+\}"  # \operatorname{tr}
_WORDS = f"{_TEXT}|{_OPERATOR}"
_COMMAND = r"\\[A-Za-z]+|\\.?"  # \theta or \,
_TOKEN = re.compile(rf"{_WORDS}|{_COMMAND}|\S")
_DOLLAR = r"(?<!\\)\$"  # with no backslash before it
FORMULA = f"{_DOLLAR}.*?{_DOLLAR}"


def split(text: str) -> list[str]:
    r"""Return the text's plain parts and its formulas in turn. `\$` is a dollar sign."""
    parts = re.split(_DOLLAR, text)
    if len(parts) % 2 == 0:
        raise ValueError(rf"'{text}' has a $ that is never closed. Write \$ for a dollar sign.")
    return [part if i % 2 else part.replace(r"\$", "$") for i, part in enumerate(parts)]


def checked(text: str) -> str:
    """Return `text` with each formula written anew from what was understood of it.

    Raises ValueError for a formula that holds anything but mathematics.
    """

    def rewritten(formula: re.Match[str]) -> str:
        typed = _TOKEN.findall(formula[0][1:-1])
        tokens = [_SYNONYMS.get(token, token) for token in reversed(typed)]
        try:
            written = _sequence(tokens, 0)
            if tokens:
                raise ValueError(f"a {tokens[-1]} closes nothing. Remove it.")
        except ValueError as error:
            raise ValueError(f"in {formula[0]}, {error}") from None
        return f"${written}$"

    split(text)  # which refuses a $ that is never closed
    return re.sub(FORMULA, rewritten, text)


def _group_ends(tokens: list[str]) -> bool:
    return not tokens or tokens[-1] in _GROUP_ENDS


def _sequence(tokens: list[str], depth: int) -> str:
    """Read symbols with their scripts, up to the end of the group."""
    if depth > _DEEPEST or _group_ends(tokens):
        raise ValueError("a group is empty, or nested too deeply. Simplify it.")
    written = ""
    while not _group_ends(tokens):
        if tokens[-1] in _FONTS:  # it holds to the end of its group
            font = _FONTS[tokens.pop()]
            rest = _sequence(tokens, depth + 1)
            return f"{written}{font}{{{rest}}}"
        has_base = tokens[-1] not in _SCRIPT_SIGNS
        written += _symbol(tokens, depth) if has_base else "{}"
        written += _scripts(tokens, depth)
    return written


def _scripts(tokens: list[str], depth: int) -> str:
    """Read a symbol's subscript, superscript and primes, if it has any."""
    scripts = {"_": "", "^": ""}
    previous = ""
    while tokens and tokens[-1] in _SCRIPT_SIGNS:
        sign = tokens.pop()
        side = "_" if sign == "_" else "^"
        continues_primes = previous == "'" and side == "^"  # as in x'' and x'^2
        if scripts[side] and not continues_primes:
            raise ValueError(f"'{sign}' is used twice on one symbol. Group them with braces.")
        scripts[side] += r"\prime " if sign == "'" else _argument(tokens, depth, sign)
        previous = sign
    return "".join(f"{side}{{{script}}}" for side, script in scripts.items() if script)


def _argument(tokens: list[str], depth: int, owner: str) -> str:
    """Read an argument of the command or script sign `owner`. Return it without braces."""
    if _group_ends(tokens) or tokens[-1] in (*_SCRIPT_SIGNS, *_FONTS) or depth > _DEEPEST:
        raise ValueError(f"{owner} needs an argument, as in {owner}{{x}}.")
    if tokens[-1] == "{":
        tokens.pop()
        return _group(tokens, depth, "{", "}")
    return _symbol(tokens, depth + 1)


def _group(tokens: list[str], depth: int, opener: str, closer: str) -> str:
    """Read the inside of a group that has been opened, and its `closer`. Return the inside."""
    inside = _sequence(tokens, depth + 1)
    if not tokens or tokens.pop() != closer:
        raise ValueError(f"a {opener} is never closed. Add a {closer}.")
    return inside


def _bracket(tokens: list[str], side: str) -> str:
    r"""Read the bracket after `side`, which is \left or \right."""
    if not tokens or tokens[-1] not in _BRACKETS:
        raise ValueError(rf"{side} needs a bracket, as in \left( x \right).")
    return f"{side}{tokens.pop()} "


def _command(tokens: list[str], depth: int, command: str) -> str:
    """Read the arguments of a listed command."""
    if command == r"\sqrt" and tokens[-1:] == ["["]:
        raise ValueError("a root with an index is not supported. Write a power, as in x^{1/3}.")
    count = _ARGUMENTS[command[1:]]
    if not count:
        return f"{command} "  # the space keeps a following letter out of its name
    arguments = [_argument(tokens, depth, command) for _ in range(count)]
    return command + "".join(f"{{{argument}}}" for argument in arguments)


def _symbol(tokens: list[str], depth: int) -> str:
    """Read one thing that scripts can stand on: a group, words, a command or a letter."""
    token = tokens.pop()
    if token == "{":
        return "{" + _group(tokens, depth, "{", "}") + "}"
    if token == r"\left":
        left = _bracket(tokens, r"\left")
        inside = _group(tokens, depth, r"\left", r"\right")
        return left + inside + _bracket(tokens, r"\right")
    if re.fullmatch(_WORDS, token):
        return token.replace(r"\textrm", r"\text").replace(r"\mbox", r"\text")
    if token in (r"\text", r"\textrm", r"\mbox", r"\operatorname"):
        raise ValueError(f"{token} needs plain words in braces. Put anything else outside the $.")
    if token.startswith("\\") and token[1:] in _ARGUMENTS:
        return _command(tokens, depth, token)
    if token in _PLAIN:
        return token
    hint = "Use symbols such as \\theta or \\leq, scripts, \\frac, \\sqrt and \\mathrm."
    if len(token) > 4:  # shorter commands are all near each other
        hint = suggest(token, [f"\\{name}" for name in _ARGUMENTS], otherwise=hint)
    raise ValueError(
        f"'{token}' is not among the symbols and commands that a figure supports. {hint}"
    )
