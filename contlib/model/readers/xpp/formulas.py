"""XPPAUT's formulas, rewritten in the syntax of model files with functions, sums and tables written out."""

from collections.abc import Mapping
from contextlib import nullcontext
from functools import cache, partial

from ....errors import InputError, unknown, within
from ...expressions import limits, printing
from ...expressions.advice import beyond_scope, spelling, unknown_function
from ...expressions.printing import Text
from ...expressions.syntax import Node
from ...expressions.text import shorten
from .constants import Constants
from .lookups import Table, interpolated, read_table
from .names import Names, words
from .networks import read_network, terms
from .parsing.lines import Folder
from .parsing.statements import Statements
from .parsing.syntax import WIDE_NOT, parse, token_pattern
from .parsing.values import SIGNED

Scope = Mapping[str, Text]

ZERO = Text("0")
_TINY = Text("2.23e-15")  # XPPAUT divides by this in place of 0
RANDOM = ("ran", "normal", "poisson")
_SAME = "sin cos tan asin acos atan atan2 sinh cosh tanh exp ln log log10 sqrt abs sign max min erf erfc not if ceil"
_FUNCTIONS = {name: name for name in (*_SAME.split(), *RANDOM)} | {"heav": "heaviside", "flr": "floor"}
_MISSING = ("besselj", "bessely", "besseli", "lgamma", "ishift", "set", "hom_bcs")
_FORMS = {"sum": "sum(low,high)of(term)", "shift": "shift(x,n)", "delay": "delay(x,tau)", "mod": "mod(a,b)"}
_FORMS["del_shft"] = "del_shft(x,n,tau)"


def combined(node: Node, args: list[Text]) -> Text:
    """An operator, or a chain of them, with its operands."""
    if node.kind == "binary":
        return printing.binary(node.text, *args)
    result = printing.negative(args[0]) if node.text[0] == "-" else args[0]
    for mark, arg in zip(node.text[1:], args[1:]):
        result = printing.binary(mark, result, arg)
    return result


class Formulas:
    """`moving` are the parameters that resets change; `start` is the file's time at the model's t = 0."""

    def __init__(self, file: Statements, names: Names, folder: Folder, moving: set[str], start: float) -> None:
        self.file, self.names, self._folder = file, names, folder
        steady = {name: names.quantities[name].value for name in names.of("parameter") if name not in moving}
        self.constants = Constants(names, self.definition, steady)
        # What is 0 at unrelated values of the parameters is 0 at all of them.
        self._generic = Constants(names, self.definition, {name: (k + 2.5) ** 0.37 for k, name in enumerate(steady)})
        self.time = printing.binary("+", Text("t"), printing.number(start)) if start else Text("t")
        self.delayed: dict[str, int] = {}  # the variables whose past is read, each with a line that reads it
        # While this is set, a divisor that is 0 at its values is treated as in XPPAUT.
        self.dividing: Constants | None = None
        tokens = token_pattern([*file.quantities, *file.functions, *file.tables])
        self._parsed = cache(lambda formula: parse(formula, tokens))
        self._definitions: dict[str, str] = {}
        self._tables: dict[str, Table] = {}
        self._entry = cache(self._table_entry)
        self._active: list[str] = []
        self._steps = self._row = 0
        self._scope: Scope = {}
        self._early = ""
        self._index = ZERO

    @property
    def exhausted(self) -> bool:
        return self._steps > limits.TOKENS

    def parse(self, row: int, formula: str) -> Node:
        tree, readings = self._parsed(formula)
        if readings:
            message = "XPPAUT compares only the nearest operands; put brackets round the sides, or round the comparison"
            self.file.notices.misread(row, readings[0], message)
        return tree

    def rewrite(self, row: int, formula: str | Node, scope: Scope | None = None, early: str = "") -> Text:
        """`scope` replaces quantities, or t, also inside functions.

        `early` names a kind of formula that XPPAUT evaluates before any fixed quantity, which is then still 0.
        """
        outer = self._row, self._scope, self._early, len(self._active)
        self._row, self._scope, self._early = row, scope or {}, early
        try:
            with within(f"line {row}"):
                return self._text(self.parse(row, formula) if isinstance(formula, str) else formula, {})
        finally:
            self._row, self._scope, self._early, depth = outer
            del self._active[depth:]

    def definition(self, name: str) -> str:
        """The right-hand side of a variable, or the formula of a fixed or derived quantity."""
        if name not in self._definitions:
            quantity = self.names.quantities[name]
            derived = quantity.kind == "derived"
            self._enter(name)
            try:
                scope, early = ({"t": ZERO}, "a derived parameter") if derived else ({}, "")
                self._definitions[name] = self.rewrite(quantity.row, quantity.formula, scope, early).text
            finally:
                self._active.pop()
        return self._definitions[name]

    def _enter(self, name: str) -> None:
        if name in self._active:
            raise InputError(f"circular definition: {' -> '.join([*self._active[self._active.index(name) :], name])}")
        if len(self._active) >= limits.NESTING:
            raise InputError(f"functions call each other deeper than the limit of {limits.NESTING} levels")
        self._active.append(name)

    def _notice(self, subject: str, message: str) -> None:
        self.file.notices.add(self._row, subject, message)

    def _count(self) -> None:
        self._steps += 1
        if self.exhausted:
            limit = f"{limits.TOKENS:,} symbols"
            raise InputError(f"with functions and sums written out, the file passes the limit of {limit}")

    def _text(self, node: Node, local: Scope) -> Text:
        self._count()
        if node.kind == "number":
            return printing.number(float(node.text))
        if node.kind == "name":
            return local.get(node.text) or self._name(node.text)
        if node.kind == "call":
            return self._call(node, local)
        args = [self._text(arg, local) for arg in node.args]
        if node.kind == "product":
            args = [self._divisor(arg) if mark == "/" else arg for mark, arg in zip(node.text, args)]
        return self._power(*args) if node.text == "^" else combined(node, args)

    def _divisor(self, text: Text) -> Text:
        if self.dividing is None or self.dividing.value(text.text) != 0:
            return text
        return printing.call("if", printing.binary("==", text, ZERO), _TINY, text)

    def _power(self, base: Text, exponent: Text) -> Text:
        """A model file takes no exponent with a name in it on a number that is not positive."""
        value = None if SIGNED.fullmatch(exponent.text) else self._generic.value(base.text)
        if value == 0 == self.constants.value(base.text):
            return printing.binary("==", exponent, ZERO)
        if value is not None and value < 0 and words(exponent.text) and not self.constants.parameters(base.text):
            sign = printing.call("cos", printing.binary("*", Text("pi"), exponent))
            return printing.binary("*", sign, printing.binary("^", printing.number(-value), exponent))
        return printing.binary("^", base, exponent)

    def _name(self, written: str) -> Text:
        if name := self.names.find(written):
            return self._quantity(name)
        if written == "t":
            if self._early == "a derived parameter":
                self._notice("t", "a derived parameter is computed once, with t = 0, as in XPPAUT")
            return self._scope.get("t") or self.time
        if written == "i'":
            return self._index
        if written == "pi":
            return Text("pi")
        if any(output.name.lower() == written for output in self.file.outputs):
            raise InputError(f"'{written}' is an aux, which no formula can use; define it as {written}=... too")
        if written in (*self.file.functions, *self.file.tables, *_FUNCTIONS):
            raise InputError(f"'{written}' is a function; write {written}(...)")
        raise unknown("name", shorten(written), self.names.quantities)

    def _quantity(self, name: str) -> Text:
        kind = self.names.kind(name)
        if (kind == "fixed" and self._early) or (kind == "derived" and self._early == "a table"):
            message = f"in {self._early} XPPAUT takes 0 for this, and not its value; write its formula out"
            self.file.notices.misread(self._row, name, message)
            return ZERO
        if kind == "variable" and self._early == "a table":
            raise InputError(f"a table is a function of t and the parameters, and cannot hold the variable '{name}'")
        return self._scope.get(name) or Text(name)

    def _call(self, node: Node, local: Scope) -> Text:
        name, count = node.text, len(node.args)
        if name in self.file.functions:
            return self._function(name, [self._text(arg, local) for arg in node.args])
        if name in self.file.networks and count == 1:
            return self._network(name, self._integer(node.args[0], local, f"the index of {name}"))
        if (name, count) == ("sum", 3):
            return self._sum(node, local)
        if (name, count) == ("shift", 2):
            return self._quantity(self._shifted(node, local))
        if (name, count) in (("delay", 2), ("del_shft", 3)):
            return self._delay(node, local)
        args = [self._text(arg, local) for arg in node.args]
        if name in _FUNCTIONS:
            return printing.call(_FUNCTIONS[name], *args)
        if name == WIDE_NOT:
            self._notice(f"not({args[0].text})", "not takes in the comparison or power after it, as in XPPAUT")
            return printing.call("not", *args)
        if (name, count) == ("mod", 2):
            return self._mod(*args)
        if name in self.file.tables and count == 1:
            return self._lookup(name, args[0])
        if name in _MISSING:
            raise InputError(f"the function {name} is not available")
        if self.names.find(name) or name in local:
            raise InputError(f"'{name}' is not a function; for a product write {name}*(...)")
        if name in (*_FORMS, *self.file.tables, *self.file.networks):
            raise InputError(f"write {_FORMS.get(name, name + '(x)')}")
        if advice := beyond_scope(name) or spelling(name) * name.startswith("pow"):
            raise InputError(f"unknown function '{shorten(name)}'; {advice}")
        raise InputError(unknown_function(name, [*self.file.functions, *_FUNCTIONS]))

    def _function(self, name: str, args: list[Text]) -> Text:
        formals, row, body = self.file.functions[name]
        if len(args) != len(formals):
            raise InputError(f"{name} takes {len(formals)} argument{'s' * (len(formals) > 1)}, not {len(args)}")
        local: dict[str, Text] = {}
        for formal, arg in zip(formals, args):
            own = self.names.find(formal.strip()) or ("t" if formal.strip() == "t" else None)
            if " " not in formal or not own:
                local.setdefault(formal.strip(), arg)
            elif arg.text != (own if own != "t" else self.time.text):
                message = "XPPAUT takes the model's own quantity, and not the argument, which has a space beside it"
                self.file.notices.misread(row, f"{own} in {name}", message)
        self._enter(f"{name}()")
        with within(f"in {name} (line {row})") if len(self._active) <= 2 else nullcontext():
            result = self._text(self.parse(row, body), local)
        self._active.pop()
        return result

    def _mod(self, a: Text, b: Text) -> Text:
        if (self.constants.value(b.text) or -b.negated) >= 0:
            return printing.call("mod", a, b)
        # XPPAUT adds b to a negative remainder, whatever the sign of b.
        rest = printing.call("mod", a, printing.negative(printing.call("abs", b)))
        below = printing.binary("+", rest, printing.binary("*", b, printing.binary("<", rest, ZERO)))
        return printing.call(
            "if", printing.binary("<", a, ZERO), below, printing.call("mod", a, printing.call("abs", b))
        )

    def _sum(self, node: Node, local: Scope) -> Text:
        low, high = (self._integer(arg, local, "a bound of the sum") for arg in node.args[:2])
        if high - low > limits.OPERANDS:
            raise InputError(f"a sum has more than the limit of {limits.OPERANDS:,} terms")
        found = []
        # There is one i' only: after an inner sum it keeps that sum's last value.
        for i in range(low, high + 1):
            self._index = printing.number(i)
            found.append(self._text(node.args[2], local))
        return printing.chain("+", found)

    def _shifted(self, node: Node, local: Scope) -> str:
        """shift(x, n) is the name declared n places after x."""
        return self._after(self._named(node, local), self._integer(node.args[1], local, "the shift"))

    def _named(self, node: Node, local: Scope) -> str:
        first = node.args[0]
        name = local[first.text].text if first.text in local else self.names.find(first.text)
        if first.kind != "name" or name not in self.names.quantities:
            raise InputError(f"the first argument of {node.text} must be the name of a variable")
        return name

    def _after(self, first: str, places: int) -> str:
        if (name := self.names.shifted(first, places)) is None:
            raise InputError(f"a shift by {places} from '{first}' leads outside the names declared with it")
        return name

    def _integer(self, node: Node, local: Scope, what: str) -> int:
        text = self._text(node, local).text
        if (value := self.constants.value(text)) is None:
            raise InputError(f"{what} must be constant, and '{shorten(text)}' is not")
        self.constants.hold(text, f"it fixes {what} on line {self._row}")
        return int(value)

    def _delay(self, node: Node, local: Scope) -> Text:
        name = self._shifted(node, local) if len(node.args) == 3 else self._named(node, local)
        if self.names.kind(name) != "variable":
            raise InputError(f"the first argument of {node.text} must be a variable, not '{name}'")
        self.delayed.setdefault(name, self._row)
        return printing.delayed(name, self._text(node.args[-1], local))

    def _table(self, name: str) -> Table:
        if name not in self._tables:
            entry = self.file.tables[name]
            with within(f"table {name} (line {entry.row})"):
                self._tables[name] = read_table(entry, self._folder, self.file.notices)
        return self._tables[name]

    def _formula_at(self, name: str, point: Text) -> Text:
        self._enter(f"{name}()")
        result = self.rewrite(self.file.tables[name].row, self._table(name).formula, {"t": point}, "a table")
        self._active.pop()
        return result

    def _lookup(self, name: str, argument: Text) -> Text:
        if (value := self.constants.value(argument.text)) is not None and not self.constants.parameters(argument.text):
            argument = printing.number(value)
        result = interpolated(self._table(name), argument, partial(self._formula_at, name))
        self._steps += len(result.text) // 4
        return result

    def _network(self, name: str, j: int) -> Text:
        entry = self.file.networks[name]
        with within(f"special {name} (line {entry.row})"):
            network = read_network(entry.text)
            found = []
            for k, place in terms(network, j):
                self._count()
                if (weight := self._entry(network.weights, k)) == ZERO:
                    continue
                if place is None:
                    index = self._entry(network.indices, k).text
                    if (value := self.constants.value(index)) is None:
                        raise InputError(f"the table {network.indices} must hold constant indices")
                    self.constants.hold(index, f"it fixes the links on line {entry.row}")
                    place = int(value)
                term = self._member(network.array, place)
                if network.function:
                    if network.function not in self.file.functions:
                        raise unknown("function", shorten(network.function), self.file.functions)
                    term = self._function(network.function, [term, self._member(network.second, j)])
                found.append(printing.binary("*", weight, term))
        return printing.chain("+", found)

    def _table_entry(self, name: str, k: int) -> Text:
        """A network counts through the points of a table, whatever their arguments."""
        if name not in self.file.tables:
            raise unknown("table", shorten(name), self.file.tables)
        table = self._table(name)
        if k >= table.size:
            raise InputError(f"the table {name} has only {table.size} values")
        if not table.formula:
            return printing.number(table.values[k])
        return self._formula_at(name, printing.number(table.low + k * table.step))

    def _member(self, array: str, place: int) -> Text:
        if not (first := self.names.find(array)):
            raise unknown("name", shorten(array), self.names.quantities)
        return self._quantity(self._after(first, place))
