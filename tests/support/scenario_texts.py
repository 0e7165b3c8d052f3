"""The text of scenario files that several tests write."""

TWO_TRAINS = """stations = "stations.csv"
demand = "demand.csv"
fares = 2
window = {start = "07:00", end = "07:06"}
trains = {count = 2, capacity = 4, min_headway_s = 60, max_headway_s = 240}
policy = {discount = 0.25, max_shift_s = 120}
"""
