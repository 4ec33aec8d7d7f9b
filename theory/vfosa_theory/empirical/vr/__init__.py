"""The VR property of Definition 4, tested as a conditional statement."""
