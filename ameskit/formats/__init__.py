"""Readers and writers: cases, tables and results."""
