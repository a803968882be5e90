"""Rewriting the cells whose meaning calamine would lose, so that they read as they do in the same table's CSV.

It gives an error such as #N/A, and a formula with no stored value, as an empty cell; and a time at midnight as a date.
"""

import io
import re
from xml.etree import ElementTree
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

BUILT_IN_TIME_FORMATS = {"18", "19", "20", "21", "22", "45", "47"}
HARMLESS_BYTES = 2**20
PAST_MIDNIGHT = b".00000002"  # of a day: 2 ms, which are rounded away again


def xml_parts(archive: ZipFile) -> list[ZipInfo]:
    """Return the archive's XML parts, whatever their names. Pictures and the like are left out and never unpacked."""

    def is_xml(part: ZipInfo) -> bool:
        if part.filename.lower().endswith((".xml", ".rels")):
            return True
        if not part.file_size or part.filename.startswith("xl/media/"):
            return False
        with archive.open(part) as content:
            return content.read(100).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")

    return list(filter(is_xml, archive.infolist()))


def with_values_kept(archive: ZipFile, parts: list[ZipInfo]) -> bytes | None:
    """Return a workbook of these parts, rewritten, or None if no cell needs that and the other parts are small."""
    styles, changed = time_styles(archive), {}
    for part in parts:
        xml = archive.read(part)
        if (new := rewritten(xml, styles)) != xml:
            changed[part] = new
    other_bytes = sum(part.file_size for part in archive.infolist()) - sum(part.file_size for part in parts)
    if not changed and other_bytes <= HARMLESS_BYTES:
        return None
    with ZipFile(saved := io.BytesIO(), "w", ZIP_DEFLATED, compresslevel=1) as copy:
        for part in parts:
            copy.writestr(part.filename, changed.get(part) or archive.read(part))
    return saved.getvalue()


def time_styles(archive: ZipFile) -> list[bytes]:
    """Return the numbers of the cell styles that show a time of day."""
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = BUILT_IN_TIME_FORMATS | {
        form.get("numFmtId")
        for form in styles.iterfind("{*}numFmts/{*}numFmt")
        if "h" in re.sub(r'"[^"]*"|\[[^]]*\]|[\\_*].', "", form.get("formatCode", "")).lower()
    }
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return [b"%d" % number for number, style in cell_styles if style.get("numFmtId") in formats]


def rewritten(xml: bytes, time_styles: list[bytes]) -> bytes:
    if not (start := re.search(rb"<(\w+:|)sheetData\b", xml)):
        return xml
    c, f, v = (start[1] + tag for tag in (b"c", b"f", b"v"))
    formula = rb"<%b\b[^<>]*(?:/>|>(?P<formula>[^<]*)</%b>)\s*" % (f, f)

    def as_text(cell: re.Match[bytes]) -> bytes:
        if re.search(rb"""\st=["']str["']""", cell["attributes"]) and cell["value"]:
            return cell[0]  # it has a value, which is the empty text
        attributes = re.sub(rb"""\st=["']\w*["']""", b"", cell["attributes"])
        return b'<%b%b t="str"><%b>=%b</%b></%b>' % (c, attributes, v, cell["formula"] or b"", v, c)

    if b"<" + f in xml:
        no_value = rb"(?P<value><%b\s*/>|<%b>\s*</%b>)?\s*" % (v, v, v)
        xml = re.sub(rb"<%b\b(?P<attributes>[^<>]*)>\s*%b%b</%b>" % (c, formula, no_value, c), as_text, xml)
    if b'"e"' in xml or b"'e'" in xml:
        xml = re.sub(rb"""(<%b\b[^<>]*\st=)["']e["']""" % c, rb'\1"str"', xml)
    if time_styles:
        any_style = b"|".join(time_styles)
        number_cell = rb"""<%b\b(?=[^<>]*\ss=["'](?:%b)["'])(?![^<>]*\st=["'][^n])[^<>]*>""" % (c, any_style)
        whole_days = rb"(%b\s*(?:%b)?<%b>\d+)(?:\.0*)?(?=<)" % (number_cell, formula, v)
        xml = re.sub(whole_days, rb"\1" + PAST_MIDNIGHT, xml)
    return xml
