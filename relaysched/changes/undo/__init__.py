"""Works out the change set that takes some events back. Start reading at `draft.py`."""
