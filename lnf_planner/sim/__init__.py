"""Simulated robots and camera, and the closed loop without ROS."""
