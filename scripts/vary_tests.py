"""Run the tests with other random data, and as a processor without AVX-512 would.

python scripts/vary_tests.py [--seeds 1,2,3] [--keep-avx512] [...]

Further arguments go to pytest. Run it with the Python of an environment that has the test extra.
A test that fails only here has a bound with no margin, or depends on the last bit of a sum.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__

ROOT = Path(__file__).resolve().parent.parent


def without_avx512() -> dict[str, str]:
    """The variables that hold NumPy, OpenBLAS, Numba and PyTorch to AVX2.

    ONNX Runtime has no such switch.
    """
    if not __cpu_features__.get("AVX512F"):
        return {}
    features = [name for name in __cpu_dispatch__ if name.startswith(("AVX512", "X86_V4"))]
    return {
        "NPY_DISABLE_CPU_FEATURES": " ".join(features),
        "OPENBLAS_CORETYPE": "Haswell",
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "",
        "ATEN_CPU_CAPABILITY": "avx2",
    }


def seeds(text: str) -> list[int]:
    return [int(seed) for seed in text.split(",")]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("--seeds", type=seeds, default=[1, 2, 3], help="0 is the usual data")
    parser.add_argument("--keep-avx512", action="store_true", help="vary only the data")
    args, for_pytest = parser.parse_known_args()
    environment = os.environ | ({} if args.keep_avx512 else without_avx512())
    failed = []
    for seed in args.seeds:
        print(f"Seed {seed}", flush=True)
        command = [sys.executable, "-m", "pytest", *for_pytest]
        if subprocess.call(command, cwd=ROOT, env=environment | {"DEBLUR_TEST_SEED": str(seed)}):
            failed.append(seed)
    print(f"These seeds failed: {failed}" if failed else "Every seed passed.")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
