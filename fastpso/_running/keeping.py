from .monitoring import Monitoring as Keeping

__all__ = ["Keeping"]
