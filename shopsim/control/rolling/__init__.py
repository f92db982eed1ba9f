"""The rolling horizon. Start reading at `horizon.py`, which calls its five steps in order."""
