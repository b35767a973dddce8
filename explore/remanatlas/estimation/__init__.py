"""Statistics on a firm's records: its acquisition curve, its demand ahead, and resamples of both."""
