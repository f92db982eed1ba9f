"""The paper's probe machine."""
