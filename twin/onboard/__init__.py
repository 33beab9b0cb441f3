"""From a few answers and a soil map to a `field.toml`, and a drawing to check it by."""
