"""One HTML file with working controls, over settings that were computed beforehand."""
