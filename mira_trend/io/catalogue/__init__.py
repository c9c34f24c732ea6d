"""Finding a catalogue's inputs, and cutting them into chunks of whole stars."""

from mira_trend.io.catalogue.catalogue import Catalogue
from mira_trend.io.catalogue.chunks import Chunk, Star

__all__ = ["Catalogue", "Chunk", "Star"]
