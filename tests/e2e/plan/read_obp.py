"""Prints the sums of some Open Beam Path files as JSON, as Freemelt's obplib reads them."""

import json
import sys

import obplib

sums = {"lines": 0, "points": 0, "line_mm": 0.0, "energy_j": 0.0}
places, spots = [], set()
for name in sys.argv[1:]:
    for packet in obplib.FileHandler.read_obp(name):
        spots.add(packet.bp.spot_size)
        if isinstance(packet, obplib.Line):
            sums["lines"] += 1
            sums["line_mm"] += packet.get_segment_length() / 1e3
            sums["energy_j"] += packet.bp.power * packet.get_segment_duration()
            places += [packet.P1, packet.P2]
        else:
            sums["points"] += len(packet.points)
            sums["energy_j"] += packet.bp.power * sum(packet.dwellTimes) / 1e9
            places += packet.points
xs, ys = [place.x for place in places], [place.y for place in places]
json.dump(
    {**sums, "spots_um": sorted(spots), "box_um": [min(xs), min(ys), max(xs), max(ys)]}, sys.stdout
)
