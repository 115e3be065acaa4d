"""The four Tierwise resources, and the parts of Kubernetes' own that we read, as pydantic models."""
