import pytest

from sparepool_planning.catalogue import CatalogueError, read_catalogue


@pytest.fixture
def refusal():
    """Return the message with which a catalogue is refused."""

    def refusal(path, **options):
        with pytest.raises(CatalogueError) as caught:
            read_catalogue(path, **options)
        return str(caught.value)

    return refusal
