"""The data in a MATPOWER file. It is parsed, never run."""

import ast
import io
import math
import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from tnep_engine.errors import InputError, Place, refusal, some
from tnep_engine.scenario import limits

_COMMENT = re.compile(r"""('(?:[^']|'')*'|"[^"]*")|(?:%|#|(\.\.\.)).*""")
_FUNCTION = re.compile(r"function\s+(?:\[?\s*(\w+)\s*\]?\s*=\s*)?\w+\s*(?:\(\s*\))?\s*;?")
_ASSIGNMENT = re.compile(r"(\w+)\.([\w.]+)\s*=\s*")
_SCALAR = re.compile(r"""('(?:[^']|'')*'|"[^"]*"|[^;,]*)\s*[;,]?""")
_STRING = re.compile(r"""'((?:[^']|'')*)'|"([^"]*)"|(\})""")
# Statements that only name columns or set a plain number cannot change a table.
_HARMLESS = re.compile(
    r"(?:\[[\w\s,]+\]\s*=\s*idx_\w+|define_constants|end|endfunction|return|(?P<name>\w+)\s*=\s*[-+.\deE]+)\s*(?:[;,]|$)"
)
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass
class Matrix:
    place: Place
    rows: list[Any] = field(default_factory=list)  # lists of numbers, or the strings of a cell array
    places: list[Place] = field(default_factory=list)
    column_names: list[str] | None = None


def parse_m_file(text: str, name: str) -> dict[str, Matrix]:
    """Every field of the case. A scalar is a matrix of one cell."""
    fields: dict[str, Matrix] = {}
    lines, struct, column_names = _code_lines(text), "mpc", None
    for number, code in lines:
        if code.startswith("%column_names%"):
            column_names = code.split()[1:]
            continue
        while code := code.lstrip("; \t"):
            place = Place(name, number)
            if found := _FUNCTION.fullmatch(code):
                if fields:
                    raise _computed(place)
                struct, code = found[1] or struct, ""
            elif re.match(r"function\s*\[[^\]]*,", code):
                raise refusal(
                    place, "this is a MATPOWER version 1 file. Convert it with savecase(name, loadcase(old))."
                )
            elif (found := _ASSIGNMENT.match(code)) and found[1] == struct:
                if found[2] in fields:
                    first = fields[found[2]].place.line
                    raise refusal(place, f"{struct}.{found[2]} is defined again, after line {first}. Keep one.")
                matrix = fields[found[2]] = Matrix(place, column_names=column_names)
                number, code = _read_value(code[found.end() :], number, lines, matrix)
                column_names = None
            elif (found := _HARMLESS.match(code)) and found["name"] != struct:
                if code.startswith("return"):
                    return fields
                code = code[found.end() :]
            else:
                raise _computed(place)
    return fields


def _computed(place: Place) -> InputError:
    return refusal(
        place,
        "this statement computes or changes the case's tables, and the file is never run. In MATLAB or Octave, "
        "write the finished numbers with savecase('plain.m', loadcase('this_file')), and use that file.",
    )


def _code_lines(text: str) -> Iterator[tuple[int, str]]:
    """Lines without their comments, joined where they continue."""
    held: list[str] = []
    first = block_depth = 0
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        if line in ("%{", "%}"):
            block_depth = max(0, block_depth + (1 if line == "%{" else -1))
        elif block_depth:
            continue
        elif line.startswith("%column_names%"):
            yield number, line
        else:
            continues = False
            if "%" in line or "..." in line or "#" in line:
                comment = next((found for found in _COMMENT.finditer(line) if not found[1]), None)
                if comment:
                    line, continues = line[: comment.start()], bool(comment[2])
            first = first if held else number
            held.append(line)
            if not continues:
                yield first, " ".join(held).strip()
                held = []


def _read_value(code: str, number: int, lines: Iterator[tuple[int, str]], matrix: Matrix) -> tuple[int, str]:
    """Fills `matrix`, and returns the line on which the value ends with what follows it there."""
    name = matrix.place.file
    if not code.startswith(("[", "{")):
        found = _SCALAR.match(code)
        assert found is not None
        text = found[1].strip()
        matrix.rows.append([text[1:-1] if text[:1] in ("'", '"') else _number(text, matrix.place, statement=True)])
        matrix.places.append(matrix.place)
        return number, code[found.end() :]
    read_line, code = _number_line if code[0] == "[" else _string_line, code[1:]
    while (rest := read_line(code, Place(name, number), matrix)) is None:
        if len(matrix.rows) > limits.TABLE_ROWS:
            raise refusal(matrix.place, f"this table has more than the limit of {limits.TABLE_ROWS:,} rows.")
        number, code = next(lines, (0, ""))
        if not number or _ASSIGNMENT.match(code):
            raise refusal(matrix.place, "this table is never closed. Add the closing bracket, or get the whole file.")
        code = "" if code.startswith("%") else code
    if rest.strip()[:1] not in ("", ";", ","):
        raise _computed(Place(name, number))
    return number, rest.strip()[1:]


def _number_line(code: str, place: Place, matrix: Matrix) -> str | None:
    body, closed, rest = code.partition("]")
    for part in body.replace(",", " ").split(";"):
        if words := part.split():
            try:
                row = list(map(float, words))
            except ValueError:
                row = [_number(word, place) for word in words]
            matrix.rows.append(row)
            matrix.places.append(place)
    return rest if closed else None


def _string_line(code: str, place: Place, matrix: Matrix) -> str | None:
    for found in _STRING.finditer(code):
        if found[3]:
            return code[found.end() :]
        matrix.rows.append([(found[1] or found[2] or "").replace("''", "'")])
        matrix.places.append(place)
    return None


def _number(text: str, place: Place, statement: bool = False) -> float:
    """A number, or plain arithmetic on numbers such as `50/3` or `12/sqrt(3)`."""
    try:
        return float(text.replace("d", "e").replace("D", "e"))
    except ValueError:
        pass
    try:
        if len(text) < 100:
            return _arithmetic(ast.parse(text, mode="eval").body)
    except (SyntaxError, ValueError, KeyError, ArithmeticError):
        pass
    if statement:
        raise _computed(place)
    raise refusal(place, f'"{text[:40]}" is not a number. Write plain numbers in the tables.')


def _arithmetic(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.BinOp(left=left, op=op, right=right):
            return float(_OPERATORS[type(op)](_arithmetic(left), _arithmetic(right)))
        case ast.UnaryOp(op=sign, operand=operand):
            return float(_OPERATORS[type(sign)](_arithmetic(operand)))
        case ast.Call(func=ast.Name(id="sqrt"), args=[inner]):
            return math.sqrt(_arithmetic(inner))
    raise ValueError(node)


def parse_mat_file(data: bytes, name: str) -> dict[str, Matrix]:
    """The same fields from a binary `.mat` file. Row numbers stand in for line numbers."""
    from scipy.io import loadmat

    try:
        content = loadmat(io.BytesIO(data), simplify_cells=True)
    except Exception as error:  # scipy raises a dozen kinds for a damaged file
        advice = "Save it again with save('case.mat', 'mpc', '-v7')."
        raise refusal(Place(name), f"this .mat file cannot be read: {error}. {advice}") from None
    variables = {key: value for key, value in content.items() if not key.startswith("__")}
    cases = {key: value for key, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1 and "mpc" not in cases:
        raise refusal(Place(name), f"this file holds several cases: {some(cases)}. Save the one you want by itself.")
    fields = {}
    for key, value in _flattened(cases.get("mpc") or next(iter(cases.values()), variables)):
        rows = _mat_rows(value)
        places = [Place(f"{name}#{key}", row + 1) for row in range(len(rows))]
        fields[key] = Matrix(Place(f"{name}#{key}"), rows, places)
    return fields


def _flattened(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A field of a field gets a dotted name, as it has in a `.m` file."""
    for key, value in struct.items():
        if isinstance(value, dict) and value:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _mat_rows(value: Any) -> list[Any]:
    """Numbers by row, or one text in each row. Anything else, such as a sparse matrix, is a field with no rows."""
    import numpy as np

    if isinstance(value, list):  # several structs
        return []
    array = np.asarray(value)
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    if array.dtype.kind in "fiub" and array.ndim <= 2:
        return np.atleast_2d(array).astype(float).tolist() if array.size else []
    cells = [cell if isinstance(cell, str) or np.size(cell) else "" for cell in array.ravel()]
    return [[str(cell)] for cell in cells] if all(isinstance(cell, str) for cell in cells) else []
