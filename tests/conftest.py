import os
import sys
from pathlib import Path

import numpy as np
from hypothesis import settings

os.environ["QT_QPA_PLATFORM"] = "offscreen"

# scripts/vary_tests.py sets this, to give every test other random data.
SEED = int(os.environ.get("DEBLUR_TEST_SEED", "0"))
TESTS = Path(__file__).parent
_default_rng = np.random.default_rng


def _reseeded(seed=None):
    """Gives tests another stream for each seed. The product keeps its own."""
    caller = Path(sys._getframe(1).f_code.co_filename)
    if seed is None or not caller.is_relative_to(TESTS):
        return _default_rng(seed)
    return _default_rng([*np.ravel(seed), SEED])


def pytest_configure(config):
    if SEED:
        np.random.default_rng = _reseeded
        config.option.hypothesis_seed = SEED


settings.register_profile(
    "seeded", derandomize=not SEED, deadline=None, max_examples=40, database=None
)
settings.load_profile("seeded")
