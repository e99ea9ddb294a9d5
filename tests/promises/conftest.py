"""The tests in this folder are never edited, so the internal modules that they import are found for them."""

import sys
from importlib import import_module
from types import ModuleType

# Where each stood in the release that wrote the test, and where it stands now.
MOVED = {
    "validation.bench": "validation.bench.measure",
    "validation.bench_report": "validation.bench.advice",
    "validation.conditions": "validation.recorded.faults",
    "validation.ranking": "validation.recorded.ranking",
    "validation.runs": "validation.recorded.scoring",
    "validation.study_report": "validation.study.page",
}

for old, new in MOVED.items():
    names = {name: value for name, value in vars(import_module(f"iongauge.{new}")).items() if name[0] != "_"}
    vars(sys.modules.setdefault(f"iongauge.{old}", ModuleType(old))).update(names)
