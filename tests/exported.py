"""Reads exported tables back, with other libraries than wrote them where there are any."""

import csv

import openpyxl
import pyarrow.parquet
from markdown_it import MarkdownIt


def rows_of(path):
    """Any table of rows, as a reader that is not ours sees it."""
    if path.suffix == ".xlsx":
        return [list(row) for row in openpyxl.load_workbook(path)["results"].values]
    if path.suffix == ".parquet":
        read = pyarrow.parquet.read_table(path)
        return [read.column_names, *(list(row.values()) for row in read.to_pylist())]
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [list(map(number, row)) for row in csv.reader(file)]


def number(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def cells_of(path):
    """The tables of a Markdown file, as a renderer sees them. Any markup in a cell fails."""
    tables, inside = [], False
    for token in (
        MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(path.read_text())
    ):
        inside = token.type == "table_open" or (inside and token.type != "table_close")
        if token.type == "table_open":
            tables.append([])
        elif token.type == "tr_open":
            tables[-1].append([])
        elif token.type == "inline":
            assert {child.type for child in token.children} <= {"text"}
            if inside:
                tables[-1][-1].append("".join(child.content for child in token.children))
    return tables


ROWS = ["t.csv", "t.parquet", "t.xlsx"]
