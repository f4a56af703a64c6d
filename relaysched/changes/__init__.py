"""Works out changes on a copy of a live network, without disturbing its daemon.

A move, a swap, a published schedule, an undo and a new plan each end as one `change_set`. It is rehearsed on the copy
first, and the daemon then takes it whole or not at all. The engine keeps no history: that is read from the journal.
"""
