"""One sitting at the receiver: open the inputs, listen, and go from a first fix to the final one."""
