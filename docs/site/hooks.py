"""Builds the site in the repository's own layout, so that one link serves there and here.

The README, the plugins' pages and the notebooks become pages. Any other file that a page links to
is copied beside them, and a link to nothing is left for MkDocs to report.
"""

import json
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
_PAGES = (
    "README.md",
    "docs/**/*.md",
    "plugins/*/README.md",
    "benchmarks/*.md",
    "notebooks/*.ipynb",
)
_SCRIPTS = ("docs/site/mathematics.js",)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    made = {file.src_uri: file for file in files if file.src_dir != config.docs_dir}
    copied = set(_SCRIPTS)
    for page in (page for pattern in _PAGES for page in sorted(ROOT.glob(pattern))):
        text = page.read_text("utf-8")
        text = _as_markdown(text) if page.suffix == ".ipynb" else text
        text = re.sub(r"(\]\([^)]*)\.ipynb", r"\1.md", text)
        name = page.relative_to(ROOT).with_suffix(".md").as_posix()
        made[name] = File.generated(config, name, content=text)
        for link in re.findall(r"\]\(([^)#:]+)\)", text):
            copied.add(posixpath.normpath(posixpath.join(posixpath.dirname(name), link)))
    for name in copied - made.keys():
        if (ROOT / name).is_file():
            made[name] = File.generated(config, name, abs_src_path=str(ROOT / name))
    return Files(made.values())


def _as_markdown(notebook: str) -> str:
    parts = []
    for cell in json.loads(notebook)["cells"]:
        source = "".join(cell["source"])
        parts.append(f"```python\n{source}\n```" if cell["cell_type"] == "code" else source)
        for output in cell.get("outputs", []):
            data = output.get("data", {"text/plain": output.get("text", "")})
            if "image/png" in data:
                picture = "".join(data["image/png"]).strip()
                parts.append(f'<img alt="The figure" src="data:image/png;base64,{picture}">')
            else:
                parts.append(f"```text\n{''.join(data['text/plain']).rstrip()}\n```")
    return "\n\n".join(parts)
