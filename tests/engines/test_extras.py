import subprocess
import sys

import pytest

WITHOUT_EXTRAS = """
import sys
sys.modules["dask"] = sys.modules["pyspark"] = None
from streamufl.engines import sketch_dask, sketch_spark
sketch_{}(None, 1)
"""


@pytest.mark.parametrize("extra", ["dask", "spark"])
def test_a_missing_package_names_its_extra(extra):
    run = subprocess.run([sys.executable, "-c", WITHOUT_EXTRAS.format(extra)], capture_output=True, text=True)
    assert run.stderr.splitlines()[-1].startswith(f"ModuleNotFoundError: sketch_{extra} needs")
    assert f"pip install '.[{extra}]'" in run.stderr
