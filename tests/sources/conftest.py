import pytest

from relaysched.errors import BadInput
from relaysched.events.times import iso
from relaysched.sources.inputs import as_log, read_inputs
from relaysched.sources.values.read_options import ReadOptions


@pytest.fixture
def read(tmp_path):
    """The events in files of these contents."""

    def read(*contents, log=False, name="file", **options):
        paths = [tmp_path / f"{name}{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        found = read_inputs(paths, ReadOptions(**options))
        return [item.event for item in (as_log(found, several_files=len(paths) > 1) if log else found)]

    return read


@pytest.fixture
def windows(read):
    """Each as text, such as `Ridge Tern 04T09:00:00 04T09:10:00`."""

    def windows(*contents, **options):
        found = [window for event in read(*contents, **options) for window in event.windows]
        return [f"{w.antenna} {w.spacecraft} {iso(w.start)[8:-1]} {iso(w.end)[8:-1]}" for w in found]

    return windows


@pytest.fixture
def refusal(read):
    def refusal(*contents, **options):
        with pytest.raises(BadInput) as raised:
            read(*contents, **options)
        return str(raised.value)

    return refusal
