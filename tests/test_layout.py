"""The rules that keep the package readable."""

import ast
import inspect
from collections import Counter
from dataclasses import fields
from pathlib import Path

import astropy_galext as gx
from astropy_galext.catalog.options import Options
from astropy_galext.cli.arguments import parser

ROOT = Path(gx.__file__).parent
LAYERS = ["kinematics", "engine", "frames", "tabular", "catalog", "io"]
LAYERS += ["pipeline", "plot", "cli"]


def test_imports_point_up_the_list_only():
    for place, layer in enumerate(LAYERS):
        for path in (ROOT / layer).rglob("*.py"):
            depth = len(path.relative_to(ROOT).parts)
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.level == depth:
                    assert (node.module or "").split(".")[0] not in LAYERS[place:], path


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.lstrip("_")
        for path in ROOT.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, times in names.items() if times > 1] == []


def test_each_option_is_an_argument_and_a_flag_with_one_default():
    defaults = {field.name: field.default for field in fields(Options)}
    _, *arguments = inspect.signature(gx.transform_table).parameters.values()
    assert {argument.name: argument.default for argument in arguments} == defaults
    flags = vars(parser().parse_args(["transform", "in.csv", "out.csv"]))
    assert defaults.items() <= flags.items()
