"""Posts the decisions and passes to the receivers in the settings."""
