"""One run, one solve or one served plant, with its folder and its replay."""
