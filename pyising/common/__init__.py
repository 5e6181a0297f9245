"""What every subject uses: array types, option checks, wording, progress and reports."""
