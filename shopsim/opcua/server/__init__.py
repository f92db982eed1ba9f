"""The server: a plant as a service, access to it, the transport and its faults."""
