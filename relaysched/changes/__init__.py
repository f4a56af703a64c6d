"""Works out changes on a copy of a live network, without disturbing its daemon."""
