"""Charts of fits, boreholes, sections and tolls."""
