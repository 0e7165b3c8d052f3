import pytest


@pytest.fixture
def write(tmp_path):
    """Writes a text under a name, and returns its path."""

    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write
