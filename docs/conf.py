"""Sphinx's settings. The build uses no network, except on Read the Docs."""

import os
import re
import tempfile
from pathlib import Path

from astropy.utils import iers
from docutils.parsers.rst import Directive
from sphinx_astropy.conf.v2 import *  # noqa: F403
from sphinx_astropy.conf.v2 import extensions, html_theme_options

from astropy_galext import __version__, gaia_frame_defaults
from astropy_galext.frames.defaults import look_up

iers.conf.auto_download = False
if os.environ.get("READTHEDOCS") != "True":  # there, sphinx-astropy's links stay
    intersphinx_mapping = {}

project = "astropy-galext"
copyright = "2026, The astropy-galext developers"
version = release = __version__
html_title = project
html_theme_options |= {
    "navbar_center": [],
    "show_toc_level": 2,
    "secondary_sidebar_items": {"api": ["page-toc"]},
}
smartquotes = False  # they would turn the dashes of a flag into one
html_sidebars = {"**": ["pages"]}
html_show_sourcelink = False
templates_path = ["_templates"]
html_static_path = ["_static"]
html_css_files = ["manual.css"]

extensions.remove("sphinx_astropy.ext.changelog_links")
autoclass_content = "class"
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_xref_param_type = False

# Examples write files, which must not land among the sources.
_scratch = tempfile.TemporaryDirectory()
plot_working_directory = _scratch.name
plot_formats = [("png", 110)]
plot_rcparams = {"savefig.bbox": "tight"}
plot_apply_rcparams = True
plot_include_source = True
plot_html_show_source_link = plot_html_show_formats = False


# Any page links a paper by its name, as in `Koposov et al. (2010)`_.
rst_epilog = Path(__file__).with_name("papers.txt").read_text("utf-8")
_PAPERS = {url: name for name, url in re.findall(r"_(.+): (.+)", rst_epilog)}


def _links(sources):
    urls = [
        url for each in sources for url in ([each] if isinstance(each, str) else each)
    ]
    # astropy spells some of its addresses in other ways.
    names = [_PAPERS[url.replace("#", "").replace("%26", "&")] for url in urls]
    return ", ".join(f"`{name}`_" for name in dict.fromkeys(names))


class ParameterSets(Directive):
    """The registry as a table, followed by each set's sources."""

    def run(self):
        rows = [["Name", "R0 [kpc]", "z_sun [pc]", "U [km/s]", "V [km/s]", "W [km/s]"]]
        notes = []
        for name in gaia_frame_defaults.names:
            entry = look_up(name)
            rows.append([f"``{name}``", *entry.texts("±")])
            measured = ", ".join(entry.meta["measured"])
            notes += [
                f"``{name}``",
                f"   {entry.meta['description']}.",
                *([f"   The paper itself measured {measured}."] if measured else []),
                f"   Cite {_links(entry.references.values())}.",
                "",
            ]
        table = [
            ".. csv-table::",
            "   :header-rows: 1",
            "",
            *(f"   {','.join(r)}" for r in rows),
        ]
        self.state_machine.insert_input([*table, "", *notes], str(Path(__file__)))
        return []


def setup(app):
    app.add_directive("parameter-sets", ParameterSets)
