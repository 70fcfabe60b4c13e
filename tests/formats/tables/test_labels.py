"""Tables that label clips, or the calls of a result."""

import pytest

from formats.tables.samples import RAVEN_HEADER, SAVINGS
from gputrack import GputrackError
from gputrack.formats.tables.labels import read_labels
from gputrack.formats.tables.options import TableOptions

CLIPS = ["a.wav", "b.wav", "c.wav"]
CALLS = ["call 1", "call 2", "call 3"]
SAVINGS_THAT_CHANGE_WORDS = {"german", "decimal comma", "upper case"}


@pytest.mark.parametrize("saving", sorted(SAVINGS.keys() - SAVINGS_THAT_CHANGE_WORDS))
@pytest.mark.parametrize(
    ("names", "text"),
    [
        (CLIPS, "file\tsite\tcall_type\nc.wav\tn\tdown\na.wav\tn\tup é\nb.wav\ts\tup é\n"),
        (CLIPS, "LABEL\tNAME\ndown\tC.WAV\nup é\ta\nup é\tb\n"),
        (CLIPS, "Datei\tsite\tTyp\nx/c.flac\tn\tdown\na.wav\tn\tup é\nb.wav\ts\tup é\n"),
        (CLIPS, "down\tc.wav\nup é\ta.wav\nup é\tb.wav\n"),
        (CALLS, "\tcall\tlabel\n1\t3\tdown\n2\t1\tup é\n3\t2\tup é\n"),
        (CALLS, "call 3\tdown\ncall 1\tup é\ncall 2\tup é\n"),
        (CALLS, "3\tdown\n1\tup é\n2\tup é\n"),
    ],
)
def test_labels_are_read_by_header_and_value(saved, names, text, saving):
    assert read_labels(saved(SAVINGS[saving](text)), names) == ["up é", "up é", "down"]


def test_labels_that_match_nothing_or_contradict_are_named(saved, notes):
    table = saved("name,label\na.wav,up\ncc.wav,down\nb.wav,up")
    assert read_labels(table, CLIPS, notes=notes) == ["up", "up", ""]
    assert "no label for c.wav" in notes[1]
    assert "(nothing is called cc.wav): line 3" in notes[2]
    with pytest.raises(GputrackError, match=r"line 3: it labels a 'down', and a row above 'up'"):
        read_labels(saved("name,label\na.wav,up\na,down"), CLIPS)
    with pytest.raises(GputrackError, match="no column holds labels"):
        read_labels(saved("file,site,call_type\na.wav,north,"), CLIPS)
    with pytest.raises(GputrackError, match="--column name="):
        read_labels(saved(f"{RAVEN_HEADER}\tAnnotation\n1\tS\t1\t1\t2\tup"), CALLS)


def test_another_code_page_is_asked_for(saved):
    table = saved("name,label\na.wav,свист".encode("cp1251"))
    with pytest.raises(GputrackError, match=r"cp1251 gives 'свист'.*--encoding"):
        read_labels(table, CLIPS)
    assert read_labels(table, CLIPS, TableOptions(encoding="cp1251"))[0] == "свист"
