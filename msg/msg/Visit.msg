# A robot's stay at one vertex.

string vertex
geometry_msgs/Point position
string[] regions        # The regions that hold the vertex.
uint32 arrive_step
uint32 depart_step      # The last step at the vertex.
