"""Text to expression, by precedence climbing. Nothing here evaluates its input."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, NoReturn

from sweep import limits
from sweep.errors import InputError, suggestion
from sweep.model.expression import TIME, Expr, apply, as_number, number, symbol
from sweep.model.functions import FUNCTIONS, Function
from sweep.model.notation import respelt

RESERVED = ("t", "and", "or", "not")

_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{_NAME})|(?P<sign>\*\*|[<>=!]=|[-+*/^<>(),])|(?P<stray>\S)"
)
# As they arrive when an equation is pasted from a paper.
_TYPESET = str.maketrans("\u2212\u2013\u00d7\u00b7\u22c5\u2217", "--****")

_OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _UNARY, _POWER = range(1, 9)
# fmt: off
_INFIX = {
    "or": (_OR, "or"), "and": (_AND, "and"),
    "<": (_COMPARE, "lt"), "<=": (_COMPARE, "le"), ">": (_COMPARE, "lt"), ">=": (_COMPARE, "le"),
    "==": (_COMPARE, "eq"), "!=": (_COMPARE, "ne"),
    "+": (_SUM, "add"), "-": (_SUM, "sub"), "*": (_PRODUCT, "mul"), "/": (_PRODUCT, "div"),
    "**": (_POWER, "pow"), "^": (_POWER, "pow"),
}
_STRAY_HINTS = {
    "=": "Compare with ==. Of an equation, write only the right-hand side.",
    "&": 'Write "and".', "|": 'Write "or".', "!": 'Write "not".',
    "%": "Write mod(a, b).", "[": "Use round brackets.", "{": "Use round brackets.",
}
# fmt: on


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None


def parse(text: str, names: Collection[str], functions: Mapping[str, Function] = FUNCTIONS) -> Expr:
    """The value of `text`, in which `names` are symbols. A condition is worth 1 or 0."""
    try:
        return _Parser(text, names, functions).whole()
    except InputError as error:
        guess = respelt(text, names, functions)
        if guess.split() == text.split():
            raise
        pointer = str(error).partition("\n")[2]
    # If the guess has a fault too, that one is no matter of notation, and is the one to tell.
    try:
        _Parser(guess, names, functions).whole()
    except InputError as error:
        raise InputError(f'taken as "{guess[:200]}": {error}') from None
    raise InputError(f'this notation is not read here. Write "{guess}".\n{pointer}')


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text.translate(_TYPESET)):
        yield _Token(str(match.lastgroup), match.group(), match.start())
    yield _Token("end", "", len(text.rstrip()))


class _Parser:
    def __init__(self, text: str, names: Collection[str], functions: Mapping[str, Function]):
        self.text, self.names, self.functions = text, names, functions
        self.tokens = _tokens(text)
        self.token = next(self.tokens)
        self.depth = 0

    def whole(self) -> Expr:
        result = self.expression(0)
        if self.token.kind != "end":
            self.unexpected()
        return as_number(result)

    def fail(self, token: _Token, problem: str) -> NoReturn:
        start = max(token.position - 60, 0)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : start + 100])
        raise InputError(f"{problem}\n    {shown}\n    {' ' * (token.position - start)}^")

    def unexpected(self) -> NoReturn:
        token = self.token
        if token.kind == "stray":
            hint = _STRAY_HINTS.get(token.text, "Remove it.")
            self.fail(token, f"the character {token.text!r} has no meaning here. {hint}")
        if token.kind == "end":
            self.fail(token, 'a bracket is still open at the end. Add ")".')
        if token.text == ")":
            self.fail(token, 'this ")" closes nothing. Remove it, or add "(".')
        if token.text == ",":
            self.fail(token, "a comma belongs between arguments. Write decimals as 0.5.")
        self.fail(token, f'an operator is missing before "{token.text}". Write products with *.')

    def take(self) -> _Token:
        token, self.token = self.token, next(self.tokens, self.token)
        return token

    def close(self) -> None:
        if self.token.text != ")":
            self.unexpected()
        self.take()

    def expression(self, floor: int) -> Expr:
        """Parse for as long as the operators bind tighter than `floor`."""
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            self.fail(
                self.token,
                f"this is nested more than {limits.EXPRESSION_DEPTH} deep. "
                "Move parts of it to [definitions].",
            )
        left, compared = self.operand(), None
        while (infix := _INFIX.get(self.token.text)) and infix[0] > floor:
            (level, op), sign = infix, self.take().text
            right = self.expression(_UNARY if level == _POWER else level)
            if level == _COMPARE:
                pair = (compared or left, right)
                test = apply(op, *(pair[::-1] if sign[0] == ">" else pair))
                left, compared = apply("and", left, test) if compared else test, right
            else:
                left, compared = apply(op, left, right), None
        self.depth -= 1
        return left

    def operand(self) -> Expr:
        if self.token.kind == "stray":
            self.unexpected()
        token = self.take()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                self.fail(token, "this number is too large. The limit is 1.8e308.")
            return number(float(token.text))
        if token.text in ("-", "+"):
            value = self.expression(_UNARY)
            return -value if token.text == "-" else value
        if token.text == "not":
            return apply("not", self.expression(_NOT))
        if token.text == "(":
            inner = self.expression(0)
            self.close()
            return inner
        if token.kind == "name" and token.text not in _INFIX:
            return self.call(token) if self.token.text == "(" else self.name(token)
        place = f'before "{token.text}"' if token.text else "at the end"
        self.fail(token, f"a value is missing {place}. Add a number or a name.")

    def name(self, token: _Token) -> Expr:
        if token.text in self.names:
            return symbol(token.text)
        if token.text in ("t", "pi"):
            return TIME if token.text == "t" else number(math.pi)
        if token.text in self.functions:
            self.fail(token, f'"{token.text}" is a function. Write {token.text}(...).')
        self.fail(token, f'"{token.text}" is not declared. {suggestion(token.text, self.names)}')

    def call(self, token: _Token) -> Expr:
        name = token.text
        if name not in self.functions:
            if name in self.names:
                if re.match(r"\(\s*(t\s*-[^()]*|0\s*)\)", self.text[self.token.position :]):
                    self.fail(
                        token,
                        f'"{name}" is not a function, and has no value at another time. Use a '
                        f"parameter for a starting value, a chain of states for a delay, or "
                        f"{name}*(...) for a product.",
                    )
                self.fail(token, f'"{name}" is not a function. For a product write {name}*(...).')
            self.fail(token, f'there is no function "{name}". {suggestion(name, self.functions)}')
        function = self.functions[name]
        args: list[Expr] = []
        while not args or self.token.text == ",":
            self.take()
            args.append(as_number(self.expression(0)))
        self.close()
        if len(args) != (function.arguments or max(len(args), 2)):
            hint = " For the highest value in a run, use peak()." * (name == "max")
            wanted = function.arguments or "2 or more"
            self.fail(token, f"{name}() takes {wanted} argument(s), not {len(args)}.{hint}")
        return function.build(*args)
