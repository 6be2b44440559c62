"""Synthesis and simulation of superconducting parametric networks."""
