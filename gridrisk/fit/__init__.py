"""The statistics that fit shaking, fragility and fatality models to surveys and death tolls."""
