"""Meeting a target: verdicts, the tuner, yield and gain maps."""
