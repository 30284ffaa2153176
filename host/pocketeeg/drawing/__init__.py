"""What figures share: their style, a head, and the shape of a report section."""
