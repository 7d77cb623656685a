"""Plans a catalogue as one job, sets the plan against today's stock, and writes it out."""
