"""From a study's summary to tables in every format."""
