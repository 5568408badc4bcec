"""The TOML, CSV and graph files that describe a scenario."""
