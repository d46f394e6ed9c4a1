"""The sources and outputs that come with emgstream, found by entry point like anyone else's."""
