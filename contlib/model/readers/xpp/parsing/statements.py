"""The statements of an XPPAUT file, sorted by kind. Their formulas are still text as it was written."""

import re
from typing import Literal, NamedTuple

from .....errors import InputError, within
from ....expressions.text import NAME, shorten
from .lines import Line, keyword
from .notices import Notices
from .values import SIGNED, Item, is_spaced, items, leading_number, number

Kind = Literal["variable", "fixed", "derived", "parameter", "wiener"]

# To XPPAUT, 5HT, Na+ and u-1 are names too.
_ANY = r"[^\s=,'/()\[\]]+"
_DERIVATIVE = re.compile(rf"(?:({_ANY})\s*'|d\s*({_ANY})\s*/\s*d\w+)(?:\s*\((?!0\))[\w\s,]*\))?", re.IGNORECASE)
_CALL = re.compile(rf"({_ANY})(\[-?[0-9]+\])?(\s*)\(([^()]*)\)")
_RESET = re.compile(r"([-+]?[0-9]+)\s*(?:\{([^{}]*)\}\s*|([^{}]+))\{([^{}]*)\}.*")
_VOLTERRA = "a volterra integral (a distributed delay) cannot be simulated"
_ALGEBRAIC = "algebraic equations (0= and solve) cannot be simulated"
_MAP = "makes this a difference equation, and only differential equations can be simulated"
_LIST = re.compile(r"p|par\w*|n|num\w*|i|ini\w*")
_SPELT_OUT = re.compile(_LIST.pattern + r"|w|w[ie]{2}n\w*|b|bn?dr?y|bound\w*|o|opt\w*|only")
_STRAY = "passed over, as in XPPAUT, as this is no statement"


class Quantity(NamedTuple):
    kind: Kind
    name: str
    row: int
    formula: str = ""
    value: float = 0.0
    incidental: bool = False  # a word that XPPAUT happens to take for a name; it counts only if a formula uses it


class Entry(NamedTuple):
    name: str
    row: int
    text: str


class Function(NamedTuple):
    formals: list[str]  # with the spaces around them
    row: int
    body: str


class Reset(NamedTuple):
    row: int
    sign: int
    condition: str
    assignments: list[tuple[str, str]]


class Statements:
    """Every key is a name in lower case."""

    def __init__(self, lines: list[Line], notices: Notices) -> None:
        self.notices = notices
        self.quantities: dict[str, Quantity] = {}
        self.functions: dict[str, Function] = {}
        self.tables: dict[str, Entry] = {}
        self.networks: dict[str, Entry] = {}
        self.options: dict[str, Entry] = {}
        self.initial: list[tuple[int, Item]] = []
        self.histories: dict[str, Entry] = {}
        self.array_initial: dict[str, Entry] = {}
        self.outputs: list[Entry] = []
        self.sets: list[Entry] = []
        self.resets: list[Reset] = []
        self._stray: list[Line] = []
        self._plain = self._is_foreign(lines)
        for line in lines:
            with within(f"line {line.row}"):
                self._read(line)
        for line in self._stray:
            self._pass_over(line)
        if (method := self.options.get("meth")) and method.text[:1] in ("d", "0"):
            raise InputError(f"line {method.row}: meth=discrete {_MAP}")

    def _is_foreign(self, lines: list[Line]) -> bool:
        """Whether XPPAUT makes no sense of the file. Then its ways with spaces and comments need no copying."""
        parts = [(line.row, *keyword(line.text)) for line in lines if line.text[0] != "@"]
        lists = [(row, word, rest) for row, word, rest in parts if _LIST.fullmatch(word)]
        if any(is_spaced(rest) or (word[0] == "i" and re.search(r"= +[-+.0-9]", rest)) for _, word, rest in lists):
            return True
        # It rejects a comment after a formula or an init, too.
        remarked = (keyword(line.text) for line in lines if line.remark and line.text[0] != "@")
        if any(word in ("init", "aux") or not (word or "(0)" in rest.partition("=")[0]) for word, rest in remarked):
            return True
        # After a= 2, XPPAUT takes 2 for the name of another parameter, in every formula.
        formulas = " ".join(rest.partition("=")[2] for _, word, rest in parts if not word or word[:2] == "au")
        numbers = set(re.findall(r"(?<![\w.])[0-9.][\w.]{0,30}", formulas))
        starts = {text[: k + 1] for text in numbers for k in range(len(text))}
        spilt = [(row, m) for row, _, rest in lists for m in re.finditer(r"(?<!\w)\w+= +([0-9.][\w.]*)", rest)]
        if not any(match[1] in starts for _, match in spilt):
            return False
        for row, match in spilt:
            self.notices.add(row, match[0], "read as it is meant; XPPAUT 6.11 misreads a space after the '='")
        return True

    def _read(self, line: Line) -> None:
        word, rest = keyword(line.text)
        if line.text[0] == "@":
            self._options(line)
        elif not word:
            self._definition(line)
        elif re.match(r"\S+\t[^ ]*=", line.text) and word.startswith("i") and not self._plain:
            self.notices.misread(line.row, line.text, "XPPAUT drops these values, because a tab follows the keyword")
        elif not (rest and self._command(line, word, rest)):
            self._stray.append(line)

    def _pass_over(self, line: Line) -> None:
        """A line that starts with an operator and an operand is the rest of a formula, and no title."""
        match = re.match(rf"[-+*/^][\s(-]*(?:[0-9.]|({NAME})(\()?)", line.text)
        known = match and (not match[1] or match[2] or match[1].lower() in (*self.quantities, "t", "pi"))
        if known and not re.search(r"\w\s+\w", line.text):
            message = "XPPAUT drops this; to go on with the formula above, end that line with a backslash"
            self.notices.misread(line.row, line.text, message)
        else:
            self.notices.add(line.row, line.text, _STRAY)

    def _declare(self, quantity: Quantity) -> None:
        key = quantity.name.lower()
        earlier = self.quantities.get(key)
        if quantity.incidental and (earlier or key in ("t", "pi")):
            return
        if earlier and not earlier.incidental:
            raise InputError(f"'{shorten(quantity.name)}' is declared twice, first on line {earlier.row} (in any case)")
        if key == "t":
            raise InputError(f"'{quantity.name}' is the time, and cannot be declared")
        self.quantities.pop(key, None)
        self.quantities[key] = quantity

    def _command(self, line: Line, word: str, rest: str) -> bool:
        """Whether the line is a statement. XPPAUT knows a keyword by its first letter, or its first two."""
        row, (name, equals, formula) = line.row, (part.strip() for part in rest.partition("="))
        meant = bool(equals or _SPELT_OUT.fullmatch(word))
        if word[0] in "pn":
            self._parameters(line, rest, meant)
            return meant
        if word[0] == "i" and meant:
            self.initial += [
                (row, item._replace(name=item.name.removesuffix("(0)"))) for item in items(rest, self._plain)
            ]
        elif word[0] == "w":
            for name in re.findall(r"[^\s,=]+", rest):
                self._declare(Quantity("wiener", name, row, incidental=True))
            return bool(_SPELT_OUT.fullmatch(word))
        elif word[0] == "g" and "{" in rest:
            self._reset(row, rest)
        elif word[:2] == "au" and equals or word == "a" and equals:
            self.outputs.append(Entry(name, row, formula))
        elif word[:2] == "se" and (match := re.fullmatch(r"([^{]+)\{([^}]*)\}?.*", rest)):
            self.sets.append(Entry(match[1].strip(), row, match[2]))
        elif word[:2] == "ta" and (match := re.fullmatch(r"([^\s%]+)\s*(%.*|\s\S+)", rest)):
            self.tables[match[1].lower()] = Entry(match[1], row, match[2].strip())
            return word.startswith("tab")
        elif word[:2] == "sp" and equals:
            self.networks[name.lower()] = Entry(name, row, formula)
        elif word[:2] == "ma" and re.fullmatch(r"\S+\s+[0-9]+(\s+[0-9]+)?", rest):
            raise InputError("markov (random jumps) is noise, which is out of scope")
        elif word[:2] == "ex" and "{" in rest:
            raise InputError("export hands the equations to compiled code, which is not run")
        elif equals and re.fullmatch(NAME, name) and re.fullmatch("v|volt.*|so|sol.*", word):
            raise InputError(_VOLTERRA if word[0] == "v" else _ALGEBRAIC)
        else:
            # Boundary conditions and output options play no part in the equations.
            return word[0] in "bo" and bool(_SPELT_OUT.fullmatch(word))
        return True

    def _parameters(self, line: Line, rest: str, meant: bool) -> None:
        found = list(items(rest, self._plain))
        for i, item in enumerate(found):
            bare = item.value is None
            if not item.name:
                raise InputError(f"expected name=value but found '={shorten(item.value)}'")
            if item.name.endswith("(0)"):
                message = "XPPAUT takes no initial value from a list of parameters; give it a line of its own"
                self.notices.misread(line.row, item.name, message)
                continue
            # A word after the values is mostly a unit or a comment.
            incidental = not meant or (bare and (i > 0 or not re.fullmatch(NAME, item.name)))
            incidental |= item.hidden and item.name.lower() in self.quantities
            value = number(line.row, item, self.notices)
            self._declare(Quantity("parameter", item.name, line.row, value=value, incidental=incidental))
        for name, text in re.findall(r"[ ,]([^\s,=]+)=([^\s,]*)", line.remark):
            self._declare(Quantity("parameter", name, line.row, value=leading_number(text), incidental=True))

    def _options(self, line: Line) -> None:
        # An option is known by its start. One that touches the @ is lost.
        text = re.sub(r"^@[^ ,]*", "", f"{line.text} {line.remark}".lower())
        for match in re.finditer(r"(?<![^ ,])(meth|t0|delay|fold)\w*=([^\s,]+)", text):
            self.options[match[1]] = Entry(match[1], line.row, match[2])
        # XPPAUT passes over these spellings, but the author had a map in mind.
        if re.search(r"meth\w*\s*=\s*disc", line.text, re.IGNORECASE) and "meth=" not in text.replace("method", "meth"):
            self.options["meth"] = Entry("meth", line.row, "discrete")

    def _reset(self, row: int, text: str) -> None:
        match = _RESET.fullmatch(text)
        pairs = [part.partition("=") for part in match[4].split(";") if part.strip()] if match else []
        if not match or not all(equals for _, equals, _ in pairs):
            raise InputError("write a reset as global sign condition {name=formula; ...}")
        assignments = [(name.strip(), formula) for name, _, formula in pairs]
        self.resets.append(Reset(row, int(match[1]), match[2] or match[3] or "", assignments))

    def _definition(self, line: Line) -> None:
        left, equals, formula = (part.strip() for part in line.text.partition("="))
        row = line.row
        if re.search(r"\bint\s*[\[{]", formula, re.IGNORECASE):
            raise InputError(_VOLTERRA)
        if not equals:
            raise InputError(f"cannot read '{shorten(line.text)}': it has no '='; a comment starts with #")
        if left == "0":
            raise InputError(_ALGEBRAIC)
        if match := _DERIVATIVE.fullmatch(left):
            self._declare(Quantity("variable", match[1] or match[2], row, formula))
        elif match := _CALL.fullmatch(left):
            self._call(line, match, formula)
        elif match := re.fullmatch(rf"(!?)\s*({_ANY}|[^\s=,'/(]+)", left):
            odd = not re.fullmatch(r"\w+", match[2])
            self._declare(Quantity("derived" if match[1] else "fixed", match[2], row, formula, incidental=odd))
        elif not left:
            self.notices.add(row, line.text, _STRAY)
        elif left.endswith("''"):
            raise InputError("write a second derivative as two equations, x'=v and v'=...")
        else:
            raise InputError(f"cannot read '{shorten(line.text)}' as a statement of an XPPAUT file")

    def _call(self, line: Line, left: re.Match[str], formula: str) -> None:
        """f(u)=, x(0)= or x(t+1)=."""
        name, index, space, inside = left.groups()
        argument = "".join(inside.lower().split())
        if argument == "t+1":
            raise InputError(f"{shorten(name)}(t+1)= {_MAP}")
        if argument != "0":
            if name.lower() in self.functions:
                raise InputError(f"the function '{shorten(name)}' is defined twice")
            self.functions[name.lower()] = Function(inside.lower().split(","), line.row, formula)
        elif index:
            name += index[1:-1]
            self.array_initial[name.lower()] = Entry(name, line.row, formula)
        elif " " in space:
            self.notices.misread(line.row, line.text, "XPPAUT drops this value, because of the space before (0)")
        else:
            self.initial.append((line.row, Item(name, self._start(line, formula), False)))
            self.histories[name.lower()] = Entry(name, line.row, formula)

    def _start(self, line: Line, formula: str) -> str:
        """The initial value in x(0)=: the number that the formula starts with, if an operator or the end follows."""
        match = re.match(SIGNED.pattern + r"(?=[eE]?($|[-+*/^,)<>]))", "".join(formula.split()))
        if not match or self._plain:
            return match[0] if match else "0"
        if re.search(r"= \s*-|=\s*\+", line.text[: -len(formula) + 1 or None]):
            cause = "takes no '+' there, and no space between '=' and '-'"
        elif line.remark and match[0] == formula:
            cause = "takes no comment after the number"
        else:
            return match[0]
        if float(match[0]):
            self.notices.misread(line.row, line.text, f"XPPAUT starts from 0 instead, as it {cause}")
        return "0"
