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


@pytest.fixture
def serval(tmp_path):
    """Writes a simulated SERVAL run of six exposures, and returns its folder.

    The third has no drift and the fifth was taken near the Moon. A seventh spectrum was rejected.
    """

    def run(where="CARM_VIS/HIP1_vis", instrument="CARM_VIS"):
        folder = tmp_path / where
        folder.mkdir(parents=True)
        files = {}
        for n in range(7):
            time, rv, drift = 2459300.4123456 + n, n - 2.5, "nan" if n == 2 else 3.0
            lines = {
                ".rvc.dat": f"{rv} 1.5 {drift} 0.3 {rv + (n != 2) * 3} 1.47 12.1 0.0",
                ".badrv.dat" if n == 2 else ".dat": f"{rv} 1.5",
                ".srv.dat": f"{rv} 1.5 {n - 1} 9.0 {-n} 2.0",
                ".halpha.dat": f"0.9{n} 0.002 1 1 1 1 1 1 1 1",
                ".nad.dat": f"0.2{n} 0.002 0.3 0.002",
                ".cairt.dat": f"0.5{n} 0.002 0.4 0.002 0.4 0.002",
                **dict.fromkeys([".crx.dat", ".dlw.dat", ".pre.dat", ".rvo.daterr"], "7.5 2.5 1.1"),
                ".rvc.datbad": "1.0 2.0",
            }
            lines = {} if n == 6 else lines
            lines[".brv.dat"] = f"12.1 {time} 12.1 3.0 car-2021-sci 0.5 {600 + n} 12.0 12.2"
            for ending, line in lines.items():
                files[ending] = files.get(ending, "") + f"{time} {line}\n"
            flag = {4: 256, 6: 32}.get(n, 0)
            info = f"car-2021-sci;{time:.5f};12.1;90.5;HIP 1;{600 + n};K5;{flag};1.21\n"
            files[".info.csv"] = files.get(".info.csv", "") + info
        for ending, text in (files | {".fits": "SIMPLE  ="}).items():
            (folder / f"{folder.name}{ending}").write_text(text)
        (folder / f"log.{folder.name}").write_text("done\n")
        if instrument:
            (folder / "lastcmd.txt").write_text(f"serval {folder.name} data -inst {instrument}\n")
        return folder

    return run
