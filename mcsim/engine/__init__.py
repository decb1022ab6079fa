"""Statistics evaluated on data: at every candidate (`paths`), or only their maxima (`maxima`)."""
