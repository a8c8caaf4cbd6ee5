"""The queue of runs. The database is its only memory, so a restart loses none."""

import json
import logging
import sqlite3
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from enpv.errors import InputError
from enpv.runs.progress import Progress, silent
from service.database_errors import diagnosis_of
from service.jobs.processes import Child, Died, Stopped, Task
from service.jobs.tasks import run_command
from service.refusals import Conflict, as_data
from service.settings import Settings
from service.store import UNFINISHED, Row, Store, now

_TRIES = 3  # for a run whose process keeps dying
_RETRY_SECONDS = 5
_log = logging.getLogger("enpv")


@dataclass
class _Active:
    label: str = "Starting"
    share: float = 0.0
    stop: threading.Event = field(default_factory=threading.Event)
    over: threading.Event = field(default_factory=threading.Event)

    def set_progress(self, label: str, share: float) -> None:
        self.label, self.share = label, min(max(share, 0.0), 1.0)


class Queue:
    def __init__(self, store: Store, settings: Settings) -> None:
        self._store, self._settings = store, settings
        self._change, self._closing = threading.Condition(), threading.Event()
        self._active: dict[str, _Active] = {}
        self._slots = [
            threading.Thread(target=self._work, daemon=True) for _ in range(settings.jobs)
        ]
        for slot in self._slots:
            slot.start()

    def wake(self) -> None:
        with self._change:
            self._change.notify_all()

    def close(self) -> None:
        """Stops all work. Runs stay marked as running, so the next server carries them on."""
        with self._change:
            self._closing.set()
            for active in self._active.values():
                active.stop.set()
            self._change.notify_all()
        for slot in self._slots:
            slot.join()

    def progress_of(self, run: Row) -> Row | None:
        if run["state"] not in UNFINISHED:
            return None
        active = self._active.get(run["id"])
        return {
            "label": active.label if active else "Waiting its turn",
            "share": active.share if active else 0,
        }

    def cancel(self, run: Row) -> None:
        with self._change:
            moved = self._store.move(run, (*UNFINISHED, "cancelled"), "cancelled")
            active = self._active.get(run["id"])
        if not moved:
            raise Conflict.at(
                run["id"], "this run has already ended", "Delete it, if it is not wanted."
            )
        if active:
            active.stop.set()
            active.over.wait()

    def resume(self, run: Row) -> None:
        with self._change:
            self._store.must_have_room(self._settings.max_queue)
            if not self._store.move(run, ("cancelled", "failed"), "queued", mistakes="[]"):
                raise Conflict.at(
                    run["id"], "this run was neither cancelled nor failed", "Submit another."
                )
            self._change.notify_all()

    def _work(self) -> None:
        child = Child(self._store.folder)
        while not self._closing.is_set():
            if (run := self._until_written(self._take)) is None:
                continue
            active = self._active[run["id"]]
            try:
                if ending := self._attempt(child, run, active):
                    self._until_written(
                        partial(self._store.move, run, ("running",), **ending), active.set_progress
                    )
            finally:
                with self._change:
                    del self._active[run["id"]]
                active.over.set()
            self._store.trim_cache()
        child.end()

    def _until_written(
        self, write: Callable[[], Row | None], progress: Progress = silent
    ) -> Row | None:
        """Tries a write until it succeeds, so that a database fault delays runs but loses none."""
        while True:
            try:
                return write()
            except sqlite3.Error as error:
                _, cause, fix = diagnosis_of(error)
                _log.error("The queue is waiting: %s. %s", cause, fix)
                progress(f"Ended, but that cannot be recorded yet: {cause}", 1.0)
                if self._closing.wait(_RETRY_SECONDS):
                    return None

    def _take(self) -> Row | None:
        """Claims the oldest unfinished run that no slot is working on.

        If that one is already marked as running, an earlier server stopped part way through it.
        """
        with self._change:
            if self._closing.is_set():
                return None
            for run in self._store.unfinished():
                if run["id"] not in self._active:
                    self._store.move(
                        run, UNFINISHED, "running", started=now(), starts=run["starts"] + 1
                    )
                    self._active[run["id"]] = _Active()
                    return run
            self._change.wait(_RETRY_SECONDS)
        return None

    def _attempt(self, child: Child, run: Row, active: _Active) -> Row | None:
        """How the run ended, or None if it was stopped."""
        hours = self._settings.max_hours
        for _ in range(_TRIES):
            try:
                return {"state": "finished"} | child.do(
                    self._task(run), active.set_progress, active.stop, hours * 3600
                )
            except Died:
                error = InputError.at(
                    "the run",
                    "its process keeps dying",
                    "It may need more memory: use fewer trials.",
                )
                continue
            except Stopped:
                return None
            except TimeoutError:
                fix = "Use fewer trials or designs. A search can be resumed where it stopped."
                error = InputError.at("the run", f"it passed the limit of {hours:g} hours", fix)
            except InputError as refused:
                error = refused
            break
        return {"state": "failed", "mistakes": json.dumps(as_data(error.mistakes))}

    def _task(self, run: Row) -> Task:
        store, kind, study = self._store, run["kind"], None
        options: dict[str, Any] = {
            key: each
            for key, each in run["request"].items()
            if key not in ("kind", "study", "revision")
        }
        if run["study"]:
            revision = store.revision(run["study"], run["revision"])
            study = store.study_text(revision["text"], revision["files"], options.get("overrides"))
            inside = {name: path.relative_to(store.folder) for name, path in study.files.items()}
            study = study._replace(files=inside)
        if "upload" in options:
            options["data"] = store.upload_path(options.pop("upload")).relative_to(store.folder)
        if "outcomes" in options:
            options["data"] = options.pop("outcomes")
        if kind != "pathways":
            options["workers"] = self._settings.workers
        if kind not in ("pathways", "validate"):
            options["scheduler"] = self._settings.scheduler
        out = store.run_folder(run).relative_to(store.folder)
        return partial(run_command, kind, study, options, out, store.kept_trials(run))
