"""The one-line changes that can be made to the statistics, and how one is put into a running process.

Only the bodies of Python functions are changed. Left out are:

- compiled kernels, since each change would take a minute to compile;
- the files that only declare, draw or warm up (`NOT_STATISTICS`);
- `raise`, `assert`, formatted text, annotations and the progress figures of a `Round`;
- the values of tolerances and guards against overflow: constants outside `PLAIN_CONSTANTS`.
"""

import ast
import gc
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType

import altplan

PACKAGE = Path(altplan.__file__).parent
LAYERS = ("stress", "belief", "responses", "design", "criteria", "search", "engine", "kinds")
NOT_STATISTICS = {"request.py", "result.py", "rules.py", "view.py", "warming.py"}
COMPILING = {"kernel", "inlined", "log_terms", "failure_sums", "intrinsic"}
PLAIN_CONSTANTS = (0.01, 20)

OPERATORS = {
    ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.Pow: ast.Mult, ast.FloorDiv: ast.Mult,
    ast.And: ast.Or, ast.Or: ast.And,
}  # fmt: skip
COMPARISONS = {ast.Lt: ast.GtE, ast.GtE: ast.Lt, ast.Gt: ast.LtE, ast.LtE: ast.Gt, ast.Eq: ast.NotEq, ast.NotEq: ast.Eq}
PAIRS = [("min", "max"), ("minimum", "maximum"), ("argmin", "argmax"), ("floor", "ceil"), ("any", "all")]
NAMES = dict(PAIRS) | {b: a for a, b in PAIRS} | {"sqrt": "square", "log1p": "log", "expm1": "exp", "mean": "sum"}


@dataclass(frozen=True)
class Mutant:
    path: Path
    function: ast.FunctionDef
    """The outermost one that holds the change."""
    line: int
    """Where the changed statement starts."""
    before: ast.AST
    after: ast.AST

    def __str__(self):
        before, after = (ast.unparse(node)[:90] for node in (self.before, self.after))
        return f"{self.path.relative_to(PACKAGE)}:{self.before.lineno}: {before}  ->  {after}"

    @property
    def lines(self):
        """A test that runs none of these cannot notice the change."""
        return range(self.line, self.before.end_lineno + 1)

    def apply(self):
        """Give the live function its changed code, for the rest of this process."""
        before, after = self.before, self.after

        class Swap(ast.NodeTransformer):
            def visit(self, node):
                if type(node) is type(before) and _place(node) == _place(before):
                    return after
                return self.generic_visit(node)

        module = compile(Swap().visit(ast.parse(self.path.read_text())), self.path, "exec")
        first = min(node.lineno for node in [self.function, *self.function.decorator_list])
        key = (str(self.path), self.function.name, first)
        changed = next(code for code in _codes(module) if _key(code) == key)
        (live,) = (each for each in gc.get_objects() if type(each) is FunctionType and _key(each.__code__) == key)
        live.__code__ = changed


def source_files() -> list[Path]:
    paths = (path for layer in LAYERS for path in (PACKAGE / layer).rglob("*.py"))
    return sorted(path for path in paths if path.name not in NOT_STATISTICS)


def forget_cached_properties() -> None:
    """What warming up has worked out would otherwise hide a change to the code that works it out."""
    prefixes = tuple(f"altplan.{layer}." for layer in LAYERS)
    for holder in gc.get_objects():
        if str(type(holder).__module__).startswith(prefixes):
            for name in list(getattr(holder, "__dict__", ())):
                if isinstance(getattr(type(holder), name, None), cached_property):
                    del vars(holder)[name]


def mutants_of(path: Path) -> Iterator[Mutant]:
    for function in _functions(ast.parse(path.read_text())):
        for statement in function.body:
            for node, line in _nodes(statement, statement.lineno):
                if changed := _changed(node):
                    yield Mutant(path, function, line, node, changed)


def _functions(holder: ast.Module | ast.ClassDef) -> Iterator[ast.FunctionDef]:
    for node in holder.body:
        if isinstance(node, ast.ClassDef):
            yield from _functions(node)
        elif isinstance(node, ast.FunctionDef):
            decorators = {ast.unparse(each).split("(")[0] for each in node.decorator_list}
            if not decorators & COMPILING:
                yield node


def _nodes(node: ast.AST, line: int) -> Iterator[tuple[ast.AST, int]]:
    if isinstance(node, ast.Raise | ast.Assert | ast.JoinedStr | ast.arguments):
        return
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("Round", "self.one_task"):
        return
    if isinstance(node, ast.stmt):
        line = node.lineno
    yield node, line
    for child in ast.iter_child_nodes(node):
        if child not in (getattr(node, "annotation", None), getattr(node, "returns", None)):
            yield from _nodes(child, line)


def _changed(node: ast.AST) -> ast.AST | None:
    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op) if type(op) in OPERATORS:
            return _with(node, op=OPERATORS[type(op)]())
        case ast.Compare(ops=[op]) if type(op) in COMPARISONS:
            return _with(node, ops=[COMPARISONS[type(op)]()])
        case ast.UnaryOp(op=ast.USub() | ast.Not(), operand=operand) if not isinstance(operand, ast.Constant):
            return operand
        case ast.Constant(value=value) if type(value) is int and 0 <= value <= PLAIN_CONSTANTS[1]:
            return _with(node, value=value + 1)
        case ast.Constant(value=float(value)) if PLAIN_CONSTANTS[0] <= value <= PLAIN_CONSTANTS[1]:
            return _with(node, value=2 * value)
        case ast.Call(func=ast.Attribute(attr=name) as function) if name in NAMES:
            return _with(node, func=_with(function, attr=NAMES[name]))
        case ast.Call(func=ast.Name(id="min" | "max" | "any" | "all" as name) as function):
            return _with(node, func=_with(function, id=NAMES[name]))
    return None


def _with(node: ast.AST, **fields) -> ast.AST:
    other = deepcopy(node)
    vars(other).update(fields)
    return other


def _place(node: ast.AST) -> tuple[int, ...]:
    return node.lineno, node.col_offset, node.end_lineno, node.end_col_offset


def _key(code: CodeType) -> tuple[str, str, int]:
    return code.co_filename, code.co_name, code.co_firstlineno


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)
