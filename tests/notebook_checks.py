"""What nbval compares. pyproject.toml loads this plugin, since notebooks/ has no conftest."""

import os

# Whether a bar appears depends on the machine's speed, and its messages can swamp nbval.
os.environ["TQDM_DISABLE"] = "1"


def pytest_collectstart(collector):
    # Notices of compiling, of a long wait or of a font cache depend on the machine's state.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr",)
