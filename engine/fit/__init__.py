"""Settings, the atlas, and one galaxy to one immutable result."""
