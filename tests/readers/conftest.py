import pytest


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes exactly as given, and returns the path."""

    def save(content, name="file.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    """Saves sheets, each a list of rows, as an xlsx file."""

    def save(**sheets):
        import openpyxl

        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.fixture
def described():
    """Builds a journal's table from (format, unit, label, explanation) columns and rows of text."""

    def build(columns, rows, notes=""):
        rule, entries, start = "-" * 80, [], 1
        widths = [max(len(row[at]) for row in rows) for at in range(len(columns))]
        for (kind, unit, label, explanation), width in zip(columns, widths, strict=True):
            place = f"{start:4}-{start + width - 1:3}"
            entries.append(f"{place} {kind}{width}   {unit:8} {label:8} {explanation}")
            start += width + 1
        header = [
            *("Byte-by-byte Description of file: table1.dat", rule),
            *("   Bytes Format Units   Label   Explanations", rule, *entries, rule),
            *([notes, rule] if notes else []),
        ]
        body = [" ".join(map(str.rjust, row, widths)) for row in rows]
        return "\n".join(header) + "\n", "\n".join(body) + "\n"

    return build
