import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient

EXAMPLE = Path(__file__).parents[2] / "examples" / "fill-a-map.ipynb"


def test_the_example_runs_in_jupyter_and_fills_its_map_well(tmp_path):
    notebook = nbformat.read(EXAMPLE, as_version=4)
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    messages = []
    process = client.process_message
    client.process_message = lambda message, *rest: (
        messages.append(message) or process(message, *rest)
    )
    # However fast the machine, the fit is then long enough for a bar.
    no_delay = "import hlr_explorer.notebook.bar as bar; bar.DELAY_SECONDS = 0"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(no_delay))
    client.execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    results = [output.data for output in outputs if output.output_type == "execute_result"]
    assert sum("application/vnd.holoviews_exec.v0+json" in forms for forms in results) == 3
    assert sum('class="hlr-explorer"' in forms.get("text/html", "") for forms in results) == 2
    assert any("<progress" in str(message["content"]) for message in messages)

    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    _, rmse, spread, covered = map(float, re.findall(r": ([\d.]+)", printed))
    assert rmse < spread / 3
    assert 88 <= covered <= 99
