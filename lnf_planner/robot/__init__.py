"""Plain classes that run on a robot. Each is handed the time; none imports ROS."""
