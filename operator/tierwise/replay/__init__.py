"""A trace of demand, run through Tierwise and through the HorizontalPodAutoscaler. Values in, values out.

A scaler steers one fleet of pods for each tier. The fleets record how many replicas served at each moment
and what they cost, and one scorer turns those records into target misses, whoever made them.
"""
