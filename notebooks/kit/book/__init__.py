"""The static site: `sources` and `reference` write its pages, and `conf` configures Sphinx."""
