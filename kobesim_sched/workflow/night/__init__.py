"""One night: ranking its stars, planning and issuing its queue, and closing it."""
