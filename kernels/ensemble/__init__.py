"""Many runs through the lanes: refilling, switches, recording, statuses."""
