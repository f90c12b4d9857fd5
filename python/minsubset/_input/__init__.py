"""Turns arrays, frames, labels, metrics and options into what the core takes."""
