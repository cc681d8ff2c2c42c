"""The options and the files of siti-tools and libvmaf, for the commands that stand in for them."""
