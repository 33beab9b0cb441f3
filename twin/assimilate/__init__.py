"""The ensemble of soil columns and its Kalman update."""
