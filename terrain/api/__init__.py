"""The public functions. Each declares its keywords, and hands them to a job."""
