"""From the state of the soil to a command that the pivot can obey."""
