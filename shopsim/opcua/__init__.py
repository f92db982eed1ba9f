"""The OPC UA bridge between a plant and its controller."""
