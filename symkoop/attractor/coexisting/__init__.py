"""Every attractor that starts in a box lead to, and which start leads to which."""
