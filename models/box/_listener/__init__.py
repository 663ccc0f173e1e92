"""What suits one listener: whose model it is, how long to wait, and how it is mended."""
