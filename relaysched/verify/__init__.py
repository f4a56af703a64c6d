"""Checks a plan and its history against the log, with no code from the scheduler.

Start at `audit.py`. `history.py` matches decisions to events, and `auditor.py` checks one step at a time. It keeps
what the log has said in `registry.py` (tasks and standing orders) and `network.py` (windows and outages). Each of the
other modules holds a rule or a few, numbered as in the manual; a function named `faults_...` yields the broken ones.
"""
