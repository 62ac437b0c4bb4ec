import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def base():
    """Three groups of four: F 4.36 on 2 and 9 df."""
    return pd.DataFrame(
        {"y": [4.0, 6, 5, 7, 8, 9, 7, 10, 5, 7, 6, 9], "g": list("aaaabbbbcccc")},
    )
