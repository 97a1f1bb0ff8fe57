"""The pixel path: stages that stream strips and know only registers."""
