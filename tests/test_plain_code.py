"""The few rules of plain code that a program can check. docs/architecture.md has them all."""

import ast

import pytest
from helpers import ROOT

from netsim.link.checks import CHECKS
from netsim.link.combining import COMBINING_RULES
from netsim.scenario.catalogs import FORWARDING_RULES

PACKAGES = sorted({path.relative_to(ROOT / "netsim").parts[0] for path in (ROOT / "netsim").rglob("*.py")})
# Events and other kinds of part are called "decode" and "none" too.
RULE_NAMES = {*FORWARDING_RULES.parts, *COMBINING_RULES, *CHECKS} - {"decode", "none"}
ARITHMETIC = (ast.Add, ast.Sub, ast.Mult)


def assigns_several_things(node):
    """Unpacking one value is fine, and so is a swap."""
    if not isinstance(node, ast.Assign):
        return False
    if len(node.targets) > 1:
        return True
    (target,) = node.targets
    if not (isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple)):
        return False
    return sorted(map(ast.unparse, target.elts)) != sorted(map(ast.unparse, node.value.elts))


def stacks_conditional_expressions(node):
    if not isinstance(node, ast.stmt) or hasattr(node, "body"):
        return False
    return sum(isinstance(inner, ast.IfExp) for inner in ast.walk(node)) > 1


def is_a_truth_value(node):
    is_negated = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    is_converted = isinstance(node, ast.Call) and ast.unparse(node.func) == "bool"
    return is_negated or is_converted or isinstance(node, ast.Compare)


def calculates_with_truth_values(node):
    if isinstance(node, ast.BinOp) and isinstance(node.op, ARITHMETIC):
        return is_a_truth_value(node.left) or is_a_truth_value(node.right)
    return isinstance(node, ast.AugAssign) and isinstance(node.op, ARITHMETIC) and is_a_truth_value(node.value)


def asks_for_a_rule_by_name(node):
    if not isinstance(node, ast.Compare):
        return False
    operands = [node.left, *node.comparators]
    if any(
        ast.unparse(each).endswith((".forwarding.name", "net.forwarding", "scenario.combining")) for each in operands
    ):
        return True
    return any(isinstance(inner, ast.Constant) and inner.value in RULE_NAMES for inner in ast.walk(node))


FAULTS = [assigns_several_things, stacks_conditional_expressions, calculates_with_truth_values, asks_for_a_rule_by_name]


def faults_in(source):
    nodes = ast.walk(ast.parse(source))
    return [(node.lineno, fault.__name__) for node in nodes for fault in FAULTS if fault(node)]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("a, b = 1, 2", ["assigns_several_things"]),
        ("a = b = 1", ["assigns_several_things"]),
        ("a, b = b, a", []),
        ("a, b = pair", []),
        ("a = 1 if b else 2 if c else 3", ["stacks_conditional_expressions"]),
        ("a = 1 if b else 2", []),
        ("a = b * (c > 0)", ["calculates_with_truth_values"]),
        ("a += not b", ["calculates_with_truth_values"]),
        ("a = rule in ('chase', 'redundancy')", ["asks_for_a_rule_by_name"]),
        ("a = scenario.combining != 'none'", ["asks_for_a_rule_by_name"]),
    ],
)
def test_each_fault_is_recognised(line, expected):
    assert [name for _, name in faults_in(line)] == expected


@pytest.mark.parametrize("package", PACKAGES)
def test_the_source_has_none_of_them(package):
    top = ROOT / "netsim" / package
    paths = sorted(top.rglob("*.py")) if top.is_dir() else [top]
    found = [
        f"{path.relative_to(ROOT)}:{line}: {name}"
        for path in paths
        for line, name in faults_in(path.read_text(encoding="utf-8"))
    ]
    assert not found, "\n".join(found)
