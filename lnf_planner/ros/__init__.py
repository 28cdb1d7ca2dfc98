"""Thin ROS 2 nodes over the plain classes, and the means to start them."""
