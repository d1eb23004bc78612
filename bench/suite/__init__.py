"""The benchmark suite: runs ringfeed-load over fixed workloads, and reports medians and ratios.

A workload is a function that runs trials through a Lab (lab.py) and fills in a Section
(results.py). The workloads are in live.py, innd_source.py, throughput.py, waiting.py and
innd.py, and __main__.py lists them. tables.py and chart.py format the sections.
"""
