"""One run, or one shard of it: list the files, index the export, measure, judge, write."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from rich.progress import Progress

from cds_service import __version__
from cds_service.offline.batch import tasks
from cds_service.offline.batch.inputs import input_files
from cds_service.offline.batch.job import FinishedRun, Job, Measured, RuleVersion
from cds_service.offline.batch.ledger import Ledger
from cds_service.offline.batch.orders import Prescribing, replay_orders
from cds_service.offline.batch.outputs import Totals, write_outputs
from cds_service.offline.batch.tasks import Judging, Measurements, Reading
from cds_service.offline.batch.workers import Crash, Workers
from cds_service.readers import Unread
from cds_service.readers.export import queries as export_queries
from cds_service.readers.export.deletions import apply_deletions
from cds_service.readers.export.index import INDEX_VERSION, ExportIndex
from cds_service.readers.export.numbers import all_ecg_places
from cds_service.readers.text import printable
from ecg_metrics import ALGORITHM_VERSION
from fhir_mapping.chart.record import RESOURCE_TYPES
from rules import RuleSet, chart_needs


def run(
    job: Job, paths: Sequence[str], out: Path, folder: Path, worker_count: int, progress: Progress
) -> tuple[Totals, int]:
    """Measures and judges an archive, and returns the totals and the number of inputs that were done before.

    It works in `folder`, which is `out` or a shard's folder in it.
    """
    rules = _versions(job.rule_sets)
    settings = _digest(f"{__version__} {ALGORITHM_VERSION} {job.options!r}")
    with closing(Ledger(folder, writable=True)) as ledger, closing(Workers(job, worker_count)) as workers:
        steps = _Steps(job, ledger, ExportIndex(ledger.database, folder, job.options.fhir, job.shard.holds), progress)
        listing = progress.add_task("Listing files", total=None)
        ledger.start(progress.track(input_files(paths, out), task_id=listing))
        progress.remove_task(listing)
        steps.index_export(f"{settings} {job.shard}")
        resumed = steps.measure(workers)
        steps.judge(workers)
        order_rules = steps.replay_orders(workers)
        finished = FinishedRun(
            algorithm_version=ALGORITHM_VERSION,
            settings=settings,
            inputs=ledger.file_totals(),
            rules=rules,
            notes=tuple(steps.export_notes()),
            order_rules=order_rules,
        )
        steps.index.clear()  # with its unzipped copies; the measurements stay
        ledger.put("finished", finished.model_dump_json())
        return write_outputs(finished, [ledger], folder), resumed


@dataclass(frozen=True)
class _Steps:
    job: Job
    ledger: Ledger
    index: ExportIndex
    progress: Progress

    def index_export(self, settings: str) -> None:
        files = list(self.ledger.files(ndjson=True))
        export = _digest(repr((INDEX_VERSION, files)))
        stamp = _digest(repr((export, settings, Path.cwd(), self.ledger.folder.absolute())))
        self.ledger.forget_outdated(settings, export)
        if self.ledger.get("export") != stamp:
            self.index.clear()
            self.ledger.put("export", stamp)
        for file in self.progress.track(files, description="Indexing NDJSON") if files else ():
            if not self.index.has(printable(file.path)):
                self.index.add_export_file(printable(file.path), Path(file.path))
        apply_deletions(self.ledger.database)
        if self.job.shard.index == 0:
            self.ledger.add_failures(export_queries.faults(self.ledger.database))

    def measure(self, workers: Workers) -> int:
        total = resumed = 0
        for reading in self._readings():
            total += 1
            resumed += self.ledger.is_measured(reading)
        bar = self.progress.add_task("Measuring", total=total, completed=resumed)
        remaining = (reading for reading in self._readings() if not self.ledger.is_measured(reading))
        for reading, done in workers.run(tasks.measure, remaining):
            if isinstance(done, Crash):
                done = Measurements([], [Unread(reading.source, done.cause, reading.position)])
            self.ledger.add_measurements(reading, done)
            self.progress.advance(bar)
        self.ledger.database.commit()
        return resumed

    def judge(self, workers: Workers) -> None:
        database = self.ledger.database
        kinds = export_queries.exported_kinds(database)
        patients = (
            Judging(rows, export_queries.chart_places(database, subject, kinds) if subject else None)
            for subject, rows in self.ledger.patient_groups()
        )
        bar = self.progress.add_task("Applying rules", total=self.ledger.measured_count())
        for patient, done in workers.run(tasks.judge, patients):
            if isinstance(done, Crash):
                rows = map(Measured.model_validate_json, patient.rows)
                self.ledger.add_failures(Unread(row.source, done.cause, row.position) for row in rows)
            else:
                self.ledger.add_results(done)
            self.progress.advance(bar, len(patient.rows))

    def replay_orders(self, workers: Workers) -> tuple[RuleVersion, ...]:
        """Returns the rule versions that were tried: none where the export has no orders."""
        database = self.ledger.database
        if not self.job.order_rule_sets or "MedicationRequest" not in export_queries.exported_types(database):
            return ()
        kinds = export_queries.exported_kinds(database)
        patients = (
            Prescribing(subject, chart, self.ledger.measured_rows(aliases))
            for subject, aliases in export_queries.patients_with_orders(database)
            if self.job.shard.holds(subject) and (chart := export_queries.chart_places(database, subject, kinds))
        )
        bar = self.progress.add_task("Replaying orders", total=None)
        for patient, done in workers.run(replay_orders, patients):
            if isinstance(done, Crash):
                self.ledger.add_failures([Unread(f"the orders of {patient.patient}", done.cause)])
            else:
                self.ledger.add_orders(patient.patient, done)
            self.progress.advance(bar)
        self.progress.remove_task(bar)
        return _versions(self.job.order_rule_sets)

    def export_notes(self) -> Iterator[str]:
        if not any(self.ledger.files(ndjson=True)):
            return
        exported = export_queries.exported_types(self.ledger.database)
        kinds = chart_needs(self.job.rule_sets) | chart_needs(self.job.order_rule_sets, ordering=True)
        needed = (name for kind in kinds for name in RESOURCE_TYPES[kind])
        if lacking := [name for name in needed if name not in exported]:
            yield (
                f"The export holds no chart entries of type {', '.join(lacking)}. What those would show counts as "
                "unknown, not as absent, which can leave a rule indeterminate."
            )
        yield from export_queries.gap_notes(self.ledger.database)
        if note := export_queries.unread_pdfs_note(self.ledger.database):
            yield note
        if deleted := export_queries.deleted_count(self.ledger.database):
            yield f"Resources left out because the export lists them as deleted: {deleted:,}."

    def _readings(self) -> Iterator[Reading]:
        for file in self.ledger.files(ndjson=False):
            yield Reading(printable(file.path), 0, file.name, file.path)
        for places in all_ecg_places(self.ledger.database, self.job.options.fhir):
            if places.subject is None or self.job.shard.holds(places.subject):
                yield Reading(places.source, places.position, f"line {places.position}", places)


def _versions(rule_sets: Sequence[RuleSet]) -> tuple[RuleVersion, ...]:
    return tuple(
        RuleVersion(id=r.id, version=r.version, title=r.title, content_hash=r.content_hash, cut_offs=r.cut_offs)
        for r in rule_sets
    )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
