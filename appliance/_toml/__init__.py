"""Reads TOML as people type it. It knows no schema."""
