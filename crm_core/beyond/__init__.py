"""The library's additions to the paper: the default method, more sets, methods and inputs."""
