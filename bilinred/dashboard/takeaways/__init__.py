"""What a visitor takes away: reduced models, plots, scripts and exported pages."""
