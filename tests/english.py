"""Collects from the source the English that can reach a note, a gap, a check or the arithmetic."""

import ast
import re
from pathlib import Path

from stackledger.standards import reference

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pipelines/stackledger"
PYTHON = (
    "sectors",
    "survey",
    "inputs",
    "reading",
    "compliance",
    "monitors/formats",
    "publish/working",
)
SQL = ("inventory", "views", "power", "compliance", "inputs", "checks")
# Tables of coefficients have sentences in these columns.
COLUMNS = ("caveat", "reason", "source")
# Their sentences are shown only by `account`, to a program, or in `registration` for Vietnam.
PASSED_OVER = ("single_survey.py", "folder.py", "registration.sql")
# These are given a column's meaning, an error, a pattern, or both languages at once.
CALLS = r"Column|Table|Bilingual|\w+Error|re\.\w+|.*\.str\.\w+|regexp_\w+"


def sentences():
    """Pairs of a file's name and a sentence or a part of one, with {} for whatever is filled in."""
    files = [path for folder in PYTHON for path in (PACKAGE / folder).rglob("*.py")]
    files += [*(PACKAGE / "inventory").glob("*.py")]
    found = [(path.name, text) for path in files for text in _of_python(path)]
    for path in (path for folder in SQL for path in (ROOT / "sql" / folder).glob("*.sql")):
        code = re.sub("--.*", "", path.read_text(encoding="utf-8"))
        found += [
            (path.name, each.replace("''", "'")) for each in re.findall("'((?:[^']|'')*)'", code)
        ]
    for name in reference.paths():
        rows = reference.table(name)
        if "errata" not in name and name != "doubts/words":
            cells = (rows[column].drop_nulls() for column in COLUMNS if column in rows.columns)
            found += [(f"{name}.csv", str(text)) for column in cells for text in column.unique()]
    return sorted(
        {
            (name, re.sub(r"\{[^{}]*\}", "{}", text))
            for name, text in found
            if name not in PASSED_OVER and _is_sentence(text)
        }
    )


def _is_sentence(text):
    is_pattern = re.search(r"\\[dwsb.]|\(\?|^\^|\$$", text)
    return " " in text.strip() and re.search("[a-z]{2}", text) and not is_pattern


def _of_python(path):
    def walk(node):
        match node:
            case ast.Raise() | ast.Expr(value=ast.Constant()) | ast.arg():
                return
            case ast.Call(func=ast.Attribute(value=ast.Constant(), attr="split")):
                return
            case ast.Call(func=called) if re.fullmatch(CALLS, ast.unparse(called), re.DOTALL):
                yield from walk(called)
            case ast.JoinedStr(values=parts):
                yield "".join(
                    each.value if isinstance(each, ast.Constant) else "{}" for each in parts
                )
            case ast.Constant(value=str(text)):
                yield text
            case _:
                for child in ast.iter_child_nodes(node):
                    yield from walk(child)

    return walk(ast.parse(path.read_text(encoding="utf-8")))
