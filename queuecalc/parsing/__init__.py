"""From what users type to exact numbers, laws, measures and queues."""
