import pytest

from twin.ingest.logs import LogOptions, read_logs


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads texts as files, with names that say nothing of their formats."""
    folder = tmp_path_factory.mktemp("logs")

    def read_texts(*texts, **options):
        paths = [folder / f"log{number}" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_logs(paths, LogOptions(**options))

    return read_texts
