"""The parts of a page that needs no other file. All text is escaped."""

import base64
import io
from collections.abc import Iterable, Mapping
from html import escape

from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em }
img { width: 100% } table { border-collapse: collapse; display: block; overflow-x: auto } th { text-align: left }
td, th { padding: .15em 1.5em .15em 0; border-bottom: 1px solid #ddd; white-space: pre-wrap }
#ending { font-size: 1.15em; white-space: pre-line }
"""


def image(figure: Figure, about: str) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=100)
    return f'<img alt="{escape(about)}" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    def line(cells: Iterable[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + line(header, "th") + "".join(line(row, "td") for row in rows) + "</table>"


def page(title: str, sections: Mapping[str, str], lead: str = "") -> str:
    """`sections` maps a heading to its HTML, and `lead` is HTML that comes before them."""
    body = "\n".join(f"<h2>{escape(name)}</h2>\n{content}" for name, content in sections.items())
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>\n'
        f"<style>{_STYLE}</style>\n<h1>{escape(title)}</h1>\n{lead}\n{body}\n</html>\n"
    )
