"""Judges a patient's chart when something new is announced, so that no danger waits for the chart to be opened."""
