import subprocess
import sys


def test_a_small_solve_loads_no_large_package():
    program = "import sys, streamufl; streamufl.solve([[0, 0], [0, 1], [9, 9]], 2); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert {"scipy", "pyarrow", "rich", "sklearn"}.isdisjoint(loaded.stdout.split())
