string robot
Visit[] visits
uint32 reached          # Index of the last visit at which the robot has really arrived.
uint32 released         # Index of the last visit to which it may drive.
float64 delay           # Seconds behind the schedule.
