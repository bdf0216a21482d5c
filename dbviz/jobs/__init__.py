"""Work that belongs to the server, and is shared between its visitors."""
