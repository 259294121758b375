"""An MkDocs hook that runs the notebooks and adds them to the site with their output.

The notebooks are stored without output. A cell that raises an error fails the build.
"""

import re
import tempfile
from pathlib import Path

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter
from nbconvert.preprocessors import ExecutePreprocessor

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as folder:
            ExecutePreprocessor(timeout=900).preprocess(notebook, {"metadata": {"path": folder}})
        page, made = MarkdownExporter().from_notebook_node(notebook, {"unique_key": path.stem})
        page = page.replace('<table border="1" class="dataframe">', "<table>")  # the theme's style
        page = re.sub(r"\S*ipykernel_\S+ (\w+Warning: .*)\n.*", r"\1", page)  # no temporary path
        for name, content in {f"{path.stem}.md": page, **made["outputs"]}.items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))
    return files
