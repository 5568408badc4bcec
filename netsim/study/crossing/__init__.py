"""The search behind `netsim.find`, for the value of a key at which a metric crosses a target.

finder.py chooses the values to try, and trials.py works out what their estimates show. Neither simulates anything:
searches.py runs each trial as a point of a sweep.
"""
