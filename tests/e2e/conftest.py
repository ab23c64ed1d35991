import pytest

from support import Lab


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bench = Lab(tmp_path)
    yield bench
    bench.close()
