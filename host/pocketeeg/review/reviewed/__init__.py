"""The reviewed report: what the reader accepted, rejected and left, with their conclusion."""
