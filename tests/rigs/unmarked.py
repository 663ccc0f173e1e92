"""Finds sentences in the source that a person could hear, and no catalogue could translate."""

import ast
import re

from tests.rigs.catalogue import PACKAGES, ROOT

# Here any sentence may come to be spoken. Elsewhere only the arguments of `SPEAKERS` do.
TALKATIVE = ("appliance/session/", "appliance/menus/", "appliance/daemon/", "models/box/quality.py")
FOR_PROGRAMS = ("appliance/daemon/control.py", "appliance/daemon/_health/glitches.py")
# The place of the spoken argument.
SPEAKERS = {
    **dict.fromkeys(("context.tell", "conclude", "Notice", "CannotGoOn", "Outcome", "Option"), 0),
    **{"context.say": 0, "context.notify": 0, "Say": 1, "view.show": 1},
    **{"AmplifierError": 1, "Lost": 1, "Trouble": 2},
}
_UNHEARD_CALL = re.compile(r"tr|tr_count|_?log\.\w+|(?!CannotGoOn)\w*Error")
_SENTENCE = re.compile(r"[A-Z{].*[a-z}][.?!]\s*", re.DOTALL)


def in_the_product():
    paths = sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    names = (str(path.relative_to(ROOT)) for path in paths)
    return [found for name in names for found in unmarked(name, (ROOT / name).read_text())]


def unmarked(name, source):
    is_talkative = name.startswith(TALKATIVE) and name not in FOR_PROGRAMS
    if not is_talkative and not any(f"{speaker}(" in source for speaker in SPEAKERS):
        return []
    tree = ast.parse(source)
    constants = {
        ast.unparse(one.targets[0]): one.value for one in tree.body if isinstance(one, ast.Assign)
    }
    spoken = (constants.get(ast.unparse(one), one) for one in _spoken_arguments(tree))
    found = {*filter(_is_plain, spoken), *(_sentences(tree) if is_talkative else ())}
    return sorted(f"{name}:{node.lineno}: {ast.unparse(node)[:60]}" for node in found)


def _spoken_arguments(tree):
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        called = f".{ast.unparse(call.func)}".replace("._", ".")
        for speaker, place in SPEAKERS.items():
            if called.endswith(f".{speaker}"):
                yield from call.args[place : place + 1]
                yield from (one.value for one in call.keywords if one.arg == "spoken")


def _is_plain(node):
    """Whatever went into it, such an expression gives a `str` that has lost its marks."""
    match node:
        case ast.Constant(str(words)):
            return bool(words)
        case ast.Call(ast.Attribute(attr="join" | "format" | "capitalize" | "strip")):
            return True
        case ast.IfExp():
            return _is_plain(node.body) or _is_plain(node.orelse)
    return isinstance(node, ast.JoinedStr | ast.BinOp)


def _sentences(node):
    match node:
        case ast.Expr(ast.Constant()) | ast.Assign([ast.Name("reason" | "detail")]):
            return  # a docstring, or a fault's detail
        case ast.Call(called) if _UNHEARD_CALL.fullmatch(ast.unparse(called)):
            return
        case ast.Constant(str(words)) if _SENTENCE.fullmatch(words):
            yield node
        case ast.JoinedStr(parts):
            words = "".join(one.value if isinstance(one, ast.Constant) else "{}" for one in parts)
            yield from [node] * bool(_SENTENCE.fullmatch(words))
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _sentences(child)
