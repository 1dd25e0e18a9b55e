"""Marking as Crashed the runs whose process was killed, which Prefect would show as Running.

While a flow run lasts, its process holds a lock on a file in the workspace. The system frees the
lock however the process ends, so a file that nobody holds belongs to a run that is over.
"""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from uuid import UUID

from filelock import FileLock, Timeout
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext, SyncClientContext
from prefect.states import Crashed

_UNFINISHED = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
_MESSAGE = (
    "Its process was killed, or lost the server, before it could report how it ended. jamin "
    "status shows whether its results were stored."
)
# The server records tasks in batches, so a killed run's last ones can appear after it is marked.
_LATE_TASKS = timedelta(minutes=1)
# This process's runs: each one's note that it has begun, and its lock.
_own_runs: dict[UUID, tuple[Path, FileLock]] = {}


def _lock_of(note: Path) -> FileLock:
    return FileLock(note.with_suffix(".lock"), timeout=0, thread_local=False)


def _remove(note: Path) -> None:
    for path in (note, note.with_suffix(".lock")):
        with suppress(OSError):
            path.unlink()


def _is_alive(note: Path) -> bool:
    try:
        with _lock_of(note):
            return False
    except Timeout:
        return True


def unfinished_runs(folder: Path) -> set[str]:
    """Return the ids of the workspace's flow runs that have begun and not reported their end."""
    return {note.stem for note in folder.glob("running/*.run")}


def note_start(folder: Path) -> None:
    """Note in a workspace's Prefect folder that the current flow run is alive, and close others."""
    context = FlowRunContext.get()
    assert context and context.flow_run
    if (run_id := context.flow_run.id) not in _own_runs:
        note = folder / "running" / f"{run_id}.run"
        note.parent.mkdir(parents=True, exist_ok=True)
        # The lock comes first, so that nobody finds the note without it.
        (lock := _lock_of(note)).acquire()
        note.touch()
        _own_runs[run_id] = note, lock
    with SyncClientContext.get_or_create() as current:
        close_killed_runs(current.client, folder)


def note_end(flow: Any, flow_run: FlowRun, state: Any) -> None:
    """Take back a run's note. Prefect calls this hook once the server has the final state."""
    if flow_run.id in _own_runs:
        note, lock = _own_runs.pop(flow_run.id)
        note.unlink(missing_ok=True)
        lock.release()
        _remove(note)


def _mark_crashed(client: SyncPrefectClient, run: FlowRun) -> None:
    while tasks := client.read_task_runs(
        flow_run_filter=FlowRunFilter.model_validate({"id": {"any_": [run.id]}}),
        task_run_filter=TaskRunFilter.model_validate({"state": _UNFINISHED}),
    ):
        for task in tasks:
            client.set_task_run_state(task.id, Crashed(message=_MESSAGE), force=True)
    # `jamin serve` marks a killed run of its own, but not its tasks.
    if not (run.state and run.state.is_final()):
        client.set_flow_run_state(run.id, Crashed(message=_MESSAGE), force=True)


def close_killed_runs(client: SyncPrefectClient, folder: Path) -> None:
    """Mark as Crashed each unfinished run on this server whose note nobody holds.

    Its note is kept as `.crashed` for a while, so that later calls mark its late tasks too.
    """
    ended = {note.stem: note for note in folder.glob("running/*.crashed")}
    ended |= {note.stem: note for note in folder.glob("running/*.run") if not _is_alive(note)}
    if ended:
        these = FlowRunFilter.model_validate({"id": {"any_": list(ended)}})
        for run in client.read_flow_runs(flow_run_filter=these):
            _mark_crashed(client, run)
            if (note := ended[str(run.id)]).suffix == ".run":
                note.with_suffix(".crashed").touch()
                _remove(note)
            elif run.state and datetime.now(UTC) - run.state.timestamp > _LATE_TASKS:
                _remove(note)


def close_runs_begun_before(client: SyncPrefectClient, server_start: datetime) -> None:
    """Mark as Crashed each run that a workspace's earlier server left unfinished.

    That server's secret is gone, so no such run can report any more, even one that left no note.
    """
    unfinished = FlowRunFilter.model_validate({"state": _UNFINISHED})
    for run in client.read_flow_runs(flow_run_filter=unfinished):
        if run.state and run.state.timestamp < server_start:
            _mark_crashed(client, run)
