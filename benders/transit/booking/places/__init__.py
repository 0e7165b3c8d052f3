"""A bound and timetables for a full line, from a price on each place in a train."""
