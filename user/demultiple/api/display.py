"""How results and reports show themselves in a notebook. Users' words are escaped, so that they stay text."""

import base64
import html
from collections.abc import Iterable


def lines(notes: Iterable[str], warnings: Iterable[str]) -> str:
    said = [f'<div style="color: #c5221f">Warning: {html.escape(text)}</div>' for text in warnings]
    return "".join([*said, *(f"<div>{html.escape(text)}</div>" for text in notes)])


def picture(png: bytes, description: str) -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return f'<img src="{source}" alt="{html.escape(description)}" style="max-width: 100%">'


def framed(page: bytes) -> str:
    """A whole page, kept apart from the notebook's own styles and keys."""
    return f'<iframe srcdoc="{html.escape(page.decode())}" style="width: 100%; height: 680px; border: 0"></iframe>'
