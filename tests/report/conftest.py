import pytest


@pytest.fixture
def report(tmp_path, browser):
    """Saves a result, and opens its report."""

    def show(result):
        result.save(tmp_path)
        return browser((tmp_path / "report.html").as_uri())

    return show
