"""Runs notebooks, and saves their outputs in them: python docs/site/notebooks.py NOTEBOOK ..."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

_EXAMPLES = Path("plugins", "seqspace-dynare", "examples")


def executed(file: Path, parameters: str = "") -> Any:
    """The notebook after a run in a scratch folder. `parameters` is code that runs at the end of
    the cell with that tag."""
    notebook = nbformat.read(file, as_version=4)
    for cell in notebook.cells:
        if parameters and "parameters" in cell.metadata.get("tags", []):
            cell.source += f"\n{parameters}"
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(Path(__file__).parents[2] / _EXAMPLES, scratch / _EXAMPLES)
        folder = Path(scratch, "notebooks")
        folder.mkdir()
        client = NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True)
        return client.execute(cwd=str(folder))


def _is_result(output: Any) -> bool:
    """Progress and messages hold the paths and the times of one run."""
    shown = output.get("data", {})
    is_bar = output.output_type == "display_data" and "image/png" not in shown
    return not is_bar and output.get("name") != "stderr"


def refresh(file: Path) -> None:
    notebook = executed(file)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        sys.stderr.writelines(out.text for out in cell.outputs if out.get("name") == "stderr")
        cell.outputs = list(filter(_is_result, cell.outputs))
    nbformat.write(notebook, file)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
