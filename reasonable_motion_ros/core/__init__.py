"""What all stages share: inputs, predictions, labels, errors, settings and arithmetic."""
