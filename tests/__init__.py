"""A regular package, since one of yt's dependencies installs another that is called ``tests``."""
