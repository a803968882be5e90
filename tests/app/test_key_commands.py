import pytest

from chargeplan.app.cli.keys import create, list_keys, revoke
from chargeplan.solver.inputs.errors import NotFoundError


def test_a_key_is_made_with_word_of_its_store_and_whether_that_is_new(tmp_path, capsys):
    create(data_dir=tmp_path)
    assert f"Made a new store in {tmp_path}." in capsys.readouterr().err
    create(data_dir=tmp_path)
    assert f"Using the store in {tmp_path}." in capsys.readouterr().err


def test_no_other_command_makes_a_store(tmp_path, capsys):
    list_keys(data_dir=tmp_path)
    with pytest.raises(NotFoundError, match="there is no store"):
        revoke("abc", data_dir=tmp_path)
    assert f"there is no store in {tmp_path}" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
