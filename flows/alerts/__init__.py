"""Telling people what a refresh found. Nothing here can fail a refresh."""
