"""Where the banding is, drawn over the frame."""
