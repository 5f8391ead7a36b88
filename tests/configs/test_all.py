from pathlib import Path

from samples import ROOT


def test_every_shipped_study_has_a_test():
    tests = "".join(path.read_text() for path in Path(__file__).parent.glob("test_*.py"))
    studies = [path.stem for path in (ROOT / "configs").glob("*.toml")]
    assert [name for name in studies if f'"{name}"' not in tests] == []
