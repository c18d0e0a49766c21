import pytest
from gated_study import SAMPLER, SPEC
from helpers import write

import bootstudy


@pytest.fixture
def unbroken(tmp_path):
    """Write the study, and return the summary of a run that nothing disturbs."""
    write(tmp_path / "my.py", SAMPLER)
    return bootstudy.load(write(tmp_path / "study.yaml", SPEC)).run("whole", jobs=1, progress=False).summary
