"""Sphinx's settings. scripts/build_docs.py builds the site."""

from docutils import nodes
from latex2mathml.converter import convert

import stemmap

project = "stemmap"
release = stemmap.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "py:obj"
highlight_language = "none"
# They would turn the two hyphens of a flag into a dash.
smartquotes = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "stemmap"
html_copy_source = html_show_copyright = False
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def write_mathml(translator, node):
    """Browsers typeset MathML themselves, so the site needs no script from the network."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    translator.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def link_by_last_name(app, environment, node, text):
    """`Result` in a figure's docstring is stemmap.Result, though its module is another."""
    if node["refdomain"] == "py":
        domain, name = environment.domains["py"], node["reftarget"]
        for module in ("stemmap", "stemmap.survey.samples", "stemmap.maps.account"):
            if (full := f"{module}.{name}") in domain.objects:
                page = node.get("refdoc", "api")
                return domain.resolve_xref(environment, page, app.builder, "obj", full, node, text)
    return None


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("missing-reference", link_by_last_name)
