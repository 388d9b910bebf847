"""How states move on in time: one interface, and a folder for each kind of dynamics."""
