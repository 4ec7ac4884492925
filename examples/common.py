import sys
from pathlib import Path

import plotly.io

from hfimaging.figures.plotting import FONT


def write_page(title, figures):
    """Figures by their captions, in one file that needs no network. Its name is the command's argument."""
    if len(sys.argv) != 2:
        sys.exit("Name the HTML file to write.")
    options = {"full_html": False, "default_height": 440, "config": {"showSendToCloud": False, "displaylogo": False}}
    parts = []
    for caption, drawn in figures.items():
        plain = {"data": drawn["data"], "layout": drawn["layout"] | {"template": {}}}
        parts.append(f"<h3>{caption}</h3>{plotly.io.to_html(plain, include_plotlyjs=not parts, **options)}")
    head = f'<!doctype html><meta charset="utf-8"><title>{title}</title>'
    body = f'<body style="max-width: 820px; margin: 2em auto; font-family: {FONT}"><h1>{title}</h1>'
    Path(sys.argv[1]).write_text(head + body + "".join(parts), "utf-8")
