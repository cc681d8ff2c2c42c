"""The options and the files of siti-tools and libvmaf, for the commands that stand in for them."""

from scoring._internal import __version__

# Each starts with the release that is matched. siti-tools loads only settings whose version starts with "0.".
SITI_TOOLS_VERSION = f"0.6.0+clipgauge.{__version__}"
LIBVMAF_VERSION = f"3.2.0+clipgauge.{__version__}"
