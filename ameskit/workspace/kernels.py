"""Running notebooks through papermill, some at a time, each in a kernel of its own."""

import sys
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from ameskit.workspace.params import Job
from ameskit.workspace.publish import FOLDER_VARIABLE

_COMMAND = [sys.executable, "-m", "ipykernel", "--log-level=ERROR", "-f", "{connection_file}"]
_START_SECONDS = 300
_POLL_SECONDS = 0.2


class Kernels:
    """Leaving the `with` block early, as on Ctrl-C, stops the notebooks that are running."""

    def __init__(self, at_once: int) -> None:
        self._threads = ThreadPoolExecutor(at_once)
        self._futures: list[Future] = []
        self._processes: list[psutil.Process] = []

    def run(self, job: Job, executed: Path) -> Future:
        """Its figures go to the folder of `executed`."""
        self._futures.append(self._threads.submit(self._execute, job, executed))
        return self._futures[-1]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        begun = [future for future in self._futures if not future.cancel()]
        while wait(begun, _POLL_SECONDS).not_done:  # A kernel may be just starting.
            for kernel in list(self._processes):
                with suppress(psutil.NoSuchProcess):
                    for process in [kernel, *kernel.children(recursive=True)]:
                        process.kill()
        self._threads.shutdown()

    def _execute(self, job: Job, executed: Path) -> None:
        processes = self._processes

        class OwnKernel(AsyncKernelManager):
            """This Python, whatever kernels are registered, in the params file's folder."""

            kernel_spec = KernelSpec(
                argv=_COMMAND,
                env={FOLDER_VARIABLE: str(executed.parent).replace("$", "$$")},
                language="python",
            )

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                # papermill's own `cwd` would move this whole process, and its other threads.
                await super().start_kernel(**options | {"cwd": str(job.path.resolve().parent)})
                processes.append(psutil.Process(getattr(self.provisioner, "pid", -1)))

        print(f"{job.name}: running {job.notebook_name}\n", end="", flush=True)
        papermill.execute_notebook(
            job.notebook,
            str(executed).replace("{", "{{").replace("}", "}}"),  # papermill formats this path.
            job.parameters,
            kernel_name="python3",
            language="python",
            kernel_manager_class=OwnKernel,
            progress_bar=False,
            request_save_on_cell_execute=False,
            start_timeout=_START_SECONDS,
        )
