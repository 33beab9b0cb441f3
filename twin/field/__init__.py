"""What a field is: its settings, geometry, soils, crop and pivot."""
