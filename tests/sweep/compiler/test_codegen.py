import os
import subprocess
import sys
from pathlib import Path

from helpers import ROOT, final, model

EDITED = """
import sys, sweep
from sweep.model.model_file import parse_model
text = 'parameters = {{ rate = 1 }}\\nstates = {{ y = 1 }}\\nequations = {{ y = "-rate*y^2*{}" }}'
sweep.simulate(parse_model(text), t_end=1)
assert "numba" not in sys.modules
"""


def test_an_edited_model_compiles_without_numba():
    final(model({"y": "-y^2"}, {"y": 1}), t_end=1)
    never_seen = int.from_bytes(os.urandom(4)) / 2**32
    subprocess.run([sys.executable, "-c", EDITED.format(never_seen)], check=True, cwd=ROOT)


def test_a_listing_with_the_models_names_lies_beside_the_code():
    final(model({"hares": "-appetite*hares*hares"}, {"hares": 1.0625}, {"appetite": 1}), t_end=1)
    listings = (path.read_text() for path in Path(os.environ["SWEEP_CACHE_DIR"]).glob("*.txt"))
    assert any("hares = y[0]" in text and "appetite" in text for text in listings)
