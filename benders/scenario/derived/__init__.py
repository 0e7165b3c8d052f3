"""What the timetabling models derive from a scenario."""
