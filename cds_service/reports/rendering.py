"""Templates to HTML. A page is one document, whose style sheet and scripts are allowed by their hashes."""

import base64
import hashlib
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markdown_it import MarkdownIt
from markupsafe import Markup

from cds_service.reports import wording
from cds_service.reports.drawing.charts import bar, place_among_normals
from cds_service.reports.reasons import explain

_STYLE = "".join(
    files(__package__).joinpath("styles", name).read_text("utf-8")
    for name in ("page.css", "drawing.css", "readings.css", "validation.css", "demo.css", "worklist.css", "print.css")
)
_SCRIPT = "".join(
    files(__package__).joinpath("scripts", name).read_text("utf-8") for name in ("callipers.js", "reading_form.js")
)
_REFRESH_SCRIPT = files(__package__).joinpath("scripts", "refresh.js").read_text("utf-8")


def _allowed(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


CONTENT_SECURITY_POLICY = (
    f"default-src 'none'; style-src {_allowed(_STYLE)}; script-src {_allowed(_SCRIPT)} {_allowed(_REFRESH_SCRIPT)}; "
    "img-src data:; form-action 'self'; base-uri 'none'"
)

# What a card's detail uses, and no more: neither HTML, links nor images.
_MARKDOWN = MarkdownIt("zero").enable(["emphasis", "entity", "escape", "list", "newline"])

_TEMPLATES = Environment(
    loader=PackageLoader("cds_service.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals.update(style=Markup(_STYLE), script=Markup(_SCRIPT), policy=CONTENT_SECURITY_POLICY, demo=False)
_TEMPLATES.globals.update(bar=bar, place_among_normals=place_among_normals, rate=wording.rate)
_TEMPLATES.globals.update(refresh_script=Markup(_REFRESH_SCRIPT))
_TEMPLATES.filters.update(
    counted=wording.counted,
    elapsed=wording.elapsed,
    explain=explain,
    markdown=lambda text: Markup(_MARKDOWN.render(text)),
    moment=wording.moment,
    number=wording.number,
    operator=wording.operator_symbol,
    outcome=wording.outcome_name,
    quantity=wording.quantity,
    reading=wording.reading,
    unit=wording.unit_symbol,
    worded=wording.worded,
    words=wording.words,
)


def render(template: str, **context: object) -> str:
    # A file name can hold bytes that are not text, and the page must still be writable as UTF-8.
    return _TEMPLATES.get_template(template).render(context).encode(errors="replace").decode()
