"""The elastic model: departures and fares on a network whose passengers choose by a logit model."""
