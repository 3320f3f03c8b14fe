"""From raw samples to beats, a median beat, wave boundaries and flags."""

from ecg_metrics.signal.stages import delineate

__all__ = ["delineate"]
