import pytest

from chargeplan.app.cli.main import cli
from chargeplan.solver.inputs.errors import InvalidInputError

CARS = "arrival,due,kWh\n0,60,5"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "cars.csv").write_text(CARS)
    monkeypatch.chdir(tmp_path)


def refusal(command):
    """Which ends the command with status 2."""
    with pytest.raises(InvalidInputError) as raised:
        cli(command.split(), standalone_mode=False)
    return str(raised.value.faults[0])


@pytest.mark.parametrize("files", ["missing.csv", "cars.csv --tariff missing.csv", "cars.csv --site missing.csv"])
def test_a_missing_file_is_bad_input(files):
    assert refusal(f"solve {files} --max-amps 16") == "missing.csv: No such file or directory"


@pytest.mark.parametrize("files", ["cars.csv", "link.csv", "other.csv --tariff cars.csv"])
def test_no_input_is_overwritten(files, tmp_path):
    (tmp_path / "link.csv").symlink_to("cars.csv")
    assert refusal(f"solve {files} --max-amps 16 --out ./cars.csv").startswith("--out: cars.csv is a file that is read")
    assert (tmp_path / "cars.csv").read_text() == CARS
