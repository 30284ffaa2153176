"""The whole recording at a glance, for the report and the viewer."""
