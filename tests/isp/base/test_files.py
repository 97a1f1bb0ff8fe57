import numpy as np
import pytest

from isp.base.array_file import load_arrays, save_arrays
from isp.base.errors import IspError
from isp.base.files import atomic_output, read_bytes, read_text


@pytest.mark.parametrize(
    ("failure", "seen"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space"), IspError)]
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, failure, seen):
    target = tmp_path / "photo.jpg"
    target.write_text("old")

    def write():
        with atomic_output(target) as partial:
            partial.write_text("half")
            raise failure

    with pytest.raises(seen):
        write()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("photo.jpg", "old")]


@pytest.mark.parametrize(
    ("content", "message"), [(None, "no such file"), (b"", "empty"), (b"x" * 11, "limit of 10")]
)
def test_reading_names_the_file_and_the_cause(tmp_path, content, message):
    if content is not None:
        (tmp_path / "a").write_bytes(content)
    with pytest.raises(IspError, match=f"a: .*{message}"):
        read_bytes(tmp_path / "a", 10)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le"])
def test_an_unmarked_encoding_is_not_guessed(tmp_path, encoding):
    (tmp_path / "a").write_text("name = 'é'", encoding)
    with pytest.raises(IspError, match="UTF-8"):
        read_text(tmp_path / "a", 100)


def test_an_array_file_round_trips_and_is_held_to_its_kind_version_and_size(tmp_path):
    path = tmp_path / "a"
    save_arrays(path, "tuning", 2, {"camera": "é"}, {"zeros": np.zeros((100, 100)), "one": np.array(1)})
    header, arrays = load_arrays(path, "tuning", 2, 10**6)
    assert (header["camera"], arrays["zeros"].shape, arrays["one"].shape) == ("é", (100, 100), ())
    for arguments, message in [
        (("model", 2, 10**6), "not a model"),
        (("tuning", 1, 10**6), "Upgrade"),
        (("tuning", 2, 10**4), "unpacks"),
    ]:
        with pytest.raises(IspError, match=message):
            load_arrays(path, *arguments)
