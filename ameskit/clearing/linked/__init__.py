"""The day as one problem: links, storage, ramps, reserve and unit commitment."""
