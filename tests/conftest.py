import pytest


@pytest.fixture(scope="session", autouse=True)
def private_analysis_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EFFSAN_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("EFFSAN_OPTIONS", raising=False)
        yield
