"""Engine choice, verification and explanation, behind plan and Replanner."""
