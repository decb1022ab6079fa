"""Running a study: blocks of replicates, the folder that stores them, and their summary."""
