"""The wiring: open the inputs, feed the receiver, and go from a first fix to the final one."""
