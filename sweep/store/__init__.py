"""The Zarr store: its layout, creation, blocks and markers. docs/store.md has the format."""
