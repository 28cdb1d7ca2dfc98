"""Recording and replaying rosbag2 bags, with no ROS."""
