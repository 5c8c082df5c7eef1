import os
from pathlib import Path

from hypothesis import HealthCheck, settings

# The tests run on every core already.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["SWEEP_CACHE_DIR"] = str(Path(__file__).parents[1] / ".pytest_cache" / "kernels")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
