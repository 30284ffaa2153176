"""Analyses: `engine` feeds our `detectors`, the published `methods` and the `overview`; `registry` lists them."""
