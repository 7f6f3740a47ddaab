"""What each release promised, recorded in `releases/` by `snapshot.py` and never edited.

Everything here uses public names only, so that it runs on a release and on all that follow it.
"""
