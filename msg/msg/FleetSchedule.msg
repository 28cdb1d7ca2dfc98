# The schedule in force, and how far each robot has come.

std_msgs/Header header  # The time of step 0.
uint32 revision         # Counts up with each replan.
string cause            # Why this revision was made.
float64 dt              # Seconds a step.
float64 cost
RobotSchedule[] robots
