"""Executing a notebook through papermill, in a kernel that cannot outlive the command."""

import logging
import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from gridclear import errors
from gridclear.errors import GridclearError
from gridclear.reports.progress import PROGRESS_FILE, relayed
from gridclear.reports.report import FOLDER_VARIABLE
from gridclear.reports.runner import watchdog
from gridclear.reports.runner.stopping import Stop


def execute(notebook: Path, parameters: Mapping[str, Any], folder: Path, stop: Stop) -> Any:
    """The executed notebook. Its `Report` writes into `folder`."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    with TemporaryFile() as log, relayed(folder / PROGRESS_FILE), ExitStack() as watchdogs:
        try:
            return papermill.execute_notebook(
                nbformat.read(notebook, as_version=4),
                None,
                parameters=dict(parameters),
                kernel_name="python3",
                language="python",
                progress_bar=False,
                start_timeout=300,
                kernel_manager_class=kernel_manager(folder, log, stop, watchdogs),
                extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
            )
        except papermill.PapermillExecutionError as error:
            kind = getattr(errors, error.ename, None)
            if isinstance(kind, type) and issubclass(kind, GridclearError):
                raise kind(error.evalue) from None
            raise GridclearError(f"The notebook failed.\n{error}") from None
        except RuntimeError as error:  # nbclient's, whether the kernel died early or late
            log.seek(0)
            last_words = log.read().decode(errors="replace").splitlines()[-5:]
            message = f"The notebook's process died, perhaps for lack of memory ({error})."
            raise GridclearError("\n".join([message, *last_words])) from None


def kernel_manager(folder: Path, log: IO[bytes], stop: Stop, watchdogs: ExitStack) -> type:
    """A class that starts a kernel of this Python, which ends when `watchdogs` is closed."""

    class Manager(AsyncKernelManager):
        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            # With no folders to search, `python3` is this interpreter, whatever else is installed.
            self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
            environment = os.environ | {FOLDER_VARIABLE: str(folder.resolve())}
            await super().start_kernel(**options, env=environment, stdout=log, stderr=log)
            kernel = self.provisioner.pid  # type: ignore[union-attr]
            words = [sys.executable, "-I", "-S", watchdog.__file__, str(kernel)]
            process = subprocess.Popen(words, stdin=subprocess.PIPE, start_new_session=True)
            watchdogs.enter_context(process)  # leaving this closes the pipe, and waits
            assert process.stdin
            stop.on_signal(process.stdin.close)

    return Manager
