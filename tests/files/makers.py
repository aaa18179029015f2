"""Files in every format, and a scenario that names a profile."""

import io
import json
import zipfile
from html import escape

import numpy as np
import openpyxl
import pandas as pd
import xlwt
from scipy.io import savemat

from netalloc import load_scenario
from netalloc.files.reading import from_uploads

EURO = "price (EUR/MWh)"
HOURS = pd.date_range("2025-05-14", periods=25, freq="h")
DAY = np.array([3, 2, 1, 1, 1, 2, 4, 6, 8, 9, 9, 10, 10, 9, 9, 9, 10, 11, 12, 14, 13, 10, 7, 5])
BACK = DAY[::-1]


def table(header, *columns, separator=","):
    return "\n".join([header, *(separator.join(map(str, row)) for row in zip(*columns, strict=True))])


def two(header, names, first, second, times=HOURS[:24]):
    """Two series, with a row for each at each time."""
    return table(header, np.repeat(times, 2), names * len(times), np.ravel([first, second], "F"))


def levels(scenario):
    return [link.trace.snr_db.round(6).tolist() for link in scenario.links]


def upload(files):
    """The first of some files, with the others beside it."""
    encoded = {name: content.encode() if isinstance(content, str) else content for name, content in files.items()}
    return from_uploads(next(iter(files)), encoded)


def saved(save):
    save(buffer := io.BytesIO())
    return buffer.getvalue()


def npy(array):
    return saved(lambda file: np.save(file, array))


def npz(**arrays):
    return saved(lambda file: np.savez_compressed(file, **arrays))


def mat(**arrays):
    return saved(lambda file: savemat(file, arrays, do_compression=True))


# A workbook's `merged` are (top row, bottom row, column), and `percent` is a column, all counted from 0.
def xlsx(rows, merged=(), percent=None, hidden=()):
    book = openpyxl.Workbook()
    book.active.title, book.active.sheet_state = "old", "hidden"
    for row in hidden:
        book.active.append(row)
    book.active = sheet = book.create_sheet("new")
    for row in rows:
        sheet.append(row)
        if percent is not None:
            sheet.cell(sheet.max_row, percent + 1).number_format = "0%"
    for top, bottom, at in merged:
        sheet.merge_cells(start_row=top + 1, end_row=bottom + 1, start_column=at + 1, end_column=at + 1)
    return saved(book.save)


def styled_xlsx(rows, formats=(), merged=()):
    """With a number format for each column, and merged ranges such as "A1:B1"."""
    sheet = (book := openpyxl.Workbook()).active
    for row in rows:
        sheet.append(row)
        for at, form in enumerate(formats, 1):
            sheet.cell(sheet.max_row, at).number_format = form
    for cells in merged:
        sheet.merge_cells(cells)
    return saved(book.save)


def xls(rows, merged=(), percent=None, hidden=()):
    book, styles = xlwt.Workbook(), [xlwt.easyxf(num_format_str=form) for form in ("General", "0%")]
    for name, content in (("old", hidden), ("new", rows)):
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        sheet.visibility = int(name == "old")
        for index, row in enumerate(content):
            for at, cell in enumerate(row):
                sheet.write(index, at, cell, styles[at == percent])
    for top, bottom, at in merged:
        sheet.merge(top, bottom, at, at)
    return saved(book.save)


def ods(rows, merged=(), percent=None, hidden=()):
    spans = {(top, at): f' table:number-rows-spanned="{bottom - top + 1}"' for top, bottom, at in merged}

    def cell(index, at, value):
        if value is None:
            return "<table:covered-table-cell/>"
        number = f'"{"percentage" if at == percent else "float"}" office:value="{value}"'
        kind = '"string"' if isinstance(value, str) else number
        opening = f"<table:table-cell office:value-type={kind}{spans.get((index, at), '')}>"
        return f"{opening}<text:p>{value}</text:p></table:table-cell>"

    def table(name, content):
        cells = ("".join(cell(index, at, value) for at, value in enumerate(row)) for index, row in enumerate(content))
        body = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
        empty = '<table:table-cell table:number-columns-repeated="16384"/>'
        body += f'<table:table-row table:number-rows-repeated="1048000">{empty}</table:table-row>'
        return f'<table:table table:name="{name}" table:style-name="{name}">{body}</table:table>'

    names = ("office", "table", "text", "style")
    spaces = " ".join(f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in names)
    style = '<style:style style:name="old"><style:table-properties table:display="false"/></style:style>'
    sheets = f"<office:spreadsheet>{table('old', hidden)}{table('new', rows)}</office:spreadsheet>"
    document = f"<office:document-content {spaces}>{style}<office:body>{sheets}</office:body></office:document-content>"
    return archive("content.xml", document)


def geojson(rows):
    """From rows as dictionaries, with `lat` and `lon`."""
    features = [
        {
            "type": "Feature",
            "properties": {key: value for key, value in row.items() if key not in ("lat", "lon")},
            "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"], 712]},
        }
        for row in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def kml(rows):
    def placemark(row):
        own = [(key, escape(str(value))) for key, value in row.items() if key not in ("lat", "lon")]
        data = "".join(f'<Data name="{key}"><value>{value}</value></Data>' for key, value in own)
        point = f"<Point><coordinates>{row['lon']},{row['lat']},712</coordinates></Point>"
        return f"<Placemark><ExtendedData>{data}</ExtendedData>{point}</Placemark>"

    body = f"<Document><Folder>{''.join(map(placemark, rows))}</Folder></Document>"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>'.encode()


def kmz(rows):
    return archive("doc.kml", kml(rows))


def archive(name, content):
    def save(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as opened:
            opened.writestr(name, content)

    return saved(save)


def ods_of(*rows):
    """From rows of cells as XML, each with the number of times that it stands."""
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{times}">{row}</table:table-row>' for row, times in rows
    )
    return archive(
        "content.xml", f"<office:document-content {spaces}><table:table>{body}</table:table></office:document-content>"
    )


def ods_cell(shown, kind="string", value=None, times=1):
    key = "value" if kind == "float" else f"{kind}-value"
    stated = "" if value is None else f' office:{key}="{value}"'
    opening = f'<table:table-cell office:value-type="{kind}"{stated} table:number-columns-repeated="{times}">'
    return f"{opening}<text:p>{shown}</text:p></table:table-cell>"


def naming(what, content, keys="", name="p.csv"):
    """The files of a scenario with this price or demand."""
    link = '[[links]]\npl = 80\ntarget = "1 Mbps"\ntraffic = "steady"'
    return {"a.toml": f'[{what}]\nfile = "{name}"\n{keys}\n{link}', name: content}


def profile(what, content, keys="", name="p.csv", **options):
    """A scenario's "price" or "demand"."""
    scenario = load_scenario(upload(naming(what, content, keys, name)), **options)
    return scenario.price if what == "price" else scenario.links[0].demand
