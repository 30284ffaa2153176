"""What every other part stands on: a recording, labels, the scalp, resampling and the errors."""
