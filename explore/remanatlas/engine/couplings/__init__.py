"""What ties firms or periods together: stock, a hub, and shared hours."""
