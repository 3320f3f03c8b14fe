"""ECG Observations to recordings, and back."""
