import pandas as pd

from tests.support import cli


def test_wrapped_records_a_single_price_and_the_1999_format(tmp_path):
    text = "AGENTE: ONE\nCHAIN, P, 290\nUNIT1,D," + "45," * 15 + "\n" + "45," * 8 + "40\nUNIT1,A" + ",5" * 24
    (tmp_path / "offer").write_text(text)
    assert cli("offers", tmp_path / "offer", "--out", tmp_path / "a.csv") == 0
    table = pd.read_csv(tmp_path / "a.csv")
    assert table.groupby("type").value.sum().to_dict() == {"A": 120, "D": 45 * 23 + 40, "P": 290 * 24}
    assert cli("offers", tmp_path / "offer", "--out", tmp_path / "old", "--format", "1999") == 0
    assert cli("offers", tmp_path / "old", "--out", tmp_path / "b.csv") == 0
    assert pd.read_csv(tmp_path / "b.csv").equals(table)


def test_a_short_record_is_named(tmp_path, capsys):
    (tmp_path / "offer").write_text("\nUNIT1,D,1,2,3")
    assert cli("offers", tmp_path / "offer", "--out", tmp_path / "a.csv") == 2
    assert "offer:2: error: UNIT1 D has 3 values" in capsys.readouterr().err


def test_no_record_of_the_real_files_is_lost(reference_data, tmp_path):
    files = sorted((reference_data / "colombia").glob("oferta_*"))
    assert files
    for file in files:
        assert cli("offers", file, "--out", tmp_path / "a.csv") == 0
        records = sum(line.count(b",") > 1 for line in file.read_bytes().splitlines())
        assert len(pd.read_csv(tmp_path / "a.csv", dtype=str)) == 24 * records
