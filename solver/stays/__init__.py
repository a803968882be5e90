"""What live stations and live sites share: their clocks, and which stay an event belongs to."""
