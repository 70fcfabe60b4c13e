"""What the tests of tables share: the names of some files, and the ways to save a table."""

import csv
import io

# The files of the `timeline` fixture. They start 0, 3,600 and 25,200 s into it.
FIRST = "A_20240501_060000"
SECOND = "A_20240501_070000"
THIRD = "A_20240501_130000"

RAVEN_HEADER = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)"


def with_every_cell_quoted(text):
    lines = text.replace(" % faint", "").splitlines()
    saved = io.StringIO()
    writer = csv.writer(saved, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerows(line.split("\t") for line in lines)
    return saved.getvalue().encode()


# Each turns tab-separated text into the bytes that some program would save.
SAVINGS = {
    "plain": str.encode,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "bare utf-16": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "commas": lambda text: text.replace("\t", ",").encode(),
    "german": lambda text: text.replace("\t", ";").replace(".", ",").encode(),
    "decimal comma": lambda text: text.replace(".", ",").encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n\t\t\n").encode(),
    "title": lambda text: f"Tag 3, day 2\n\n{text}".encode(),
    "upper case": lambda text: text.upper().replace("É", "é").replace("BUZZ", "buzz").encode(),
    "quoted": with_every_cell_quoted,
}


def spans(selections):
    return [(round(selection.start, 4), round(selection.end, 4)) for selection in selections]
