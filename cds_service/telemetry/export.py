"""Sets up the OpenTelemetry SDK from the standard `OTEL_` variables."""

import os
import ssl
import tempfile
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager

from opentelemetry.exporter.otlp.proto.http.metric_exporter import OTLPMetricExporter
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.metrics import CallbackOptions, Observation
from opentelemetry.sdk.metrics import MeterProvider
from opentelemetry.sdk.metrics.export import PeriodicExportingMetricReader
from opentelemetry.sdk.resources import OTELResourceDetector, Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor

from cds_service import __version__
from cds_service.errors import ConfigurationError, UnavailableError
from cds_service.telemetry.signals import Signals, install


@contextmanager
def exporting(
    outbox_age_s: Callable[[], float | None],
    alert_ages_s: Callable[[], Mapping[str, float]],
    authorities: ssl.SSLContext | None = None,
) -> Iterator[None]:
    """Give every call a trace id, and export spans and metrics where an OTLP endpoint is set."""
    ours = {"service.name": "ecg-cds", "service.version": __version__, "service.instance.id": str(uuid.uuid4())}
    resource = Resource.create(ours).merge(OTELResourceDetector().detect())
    tracers = TracerProvider(resource=resource, shutdown_on_exit=False)
    files, readers = ExitStack(), []
    if _is_exported("TRACES"):
        spans = OTLPSpanExporter(certificate_file=_certificate_file("TRACES", authorities, files))
        tracers.add_span_processor(BatchSpanProcessor(spans))
    if _is_exported("METRICS"):
        metrics = OTLPMetricExporter(certificate_file=_certificate_file("METRICS", authorities, files))
        readers.append(PeriodicExportingMetricReader(metrics))
    meters = MeterProvider(readers, resource, shutdown_on_exit=False)
    meter = meters.get_meter("ecg-cds")

    def observe_outbox(_: CallbackOptions) -> Iterable[Observation]:
        try:
            return [Observation(outbox_age_s() or 0.0)]
        except UnavailableError:
            return []

    def observe_alerts(_: CallbackOptions) -> Iterable[Observation]:
        try:
            return [Observation(age_s, {"tenant": tenant}) for tenant, age_s in alert_ages_s().items()]
        except UnavailableError:
            return []

    meter.create_observable_gauge("ecg_cds.outbox.age", [observe_outbox], "s", "Age of the oldest waiting work")
    about_alerts = "Age of the oldest alert that nobody has acknowledged"
    meter.create_observable_gauge("ecg_cds.alerts.unacknowledged_age", [observe_alerts], "s", about_alerts)
    install(Signals(tracers.get_tracer("ecg-cds"), meter))
    try:
        yield
    finally:
        tracers.shutdown()
        meters.shutdown()
        files.close()


def _variable(signal: str, name: str) -> str | None:
    return os.environ.get(f"OTEL_EXPORTER_OTLP_{signal}_{name}") or os.environ.get(f"OTEL_EXPORTER_OTLP_{name}")


def _certificate_file(signal: str, authorities: ssl.SSLContext | None, files: ExitStack) -> str | None:
    """The exporters take one file, which replaces the public authorities. OpenTelemetry's own variable comes first."""
    if authorities is None or _variable(signal, "CERTIFICATE"):
        return None
    file = files.enter_context(tempfile.NamedTemporaryFile("w", suffix=".pem"))  # noqa: SIM115
    file.writelines(map(ssl.DER_cert_to_PEM_cert, authorities.get_ca_certs(binary_form=True)))
    file.flush()
    return file.name


def _is_exported(signal: str) -> bool:
    if not _variable(signal, "ENDPOINT") or os.environ.get(f"OTEL_{signal}_EXPORTER") == "none":
        return False
    if _variable(signal, "PROTOCOL") not in (None, "", "http/protobuf"):
        raise ConfigurationError("OTEL_EXPORTER_OTLP_PROTOCOL: only http/protobuf is supported (usually on port 4318)")
    return True
