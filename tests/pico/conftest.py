import pytest

from tests.cards import MIB, format_card
from tests.pico.emulated import NO_IMAGE, find_image, flash_new_board


@pytest.fixture(scope="session")
def stock_image():
    return find_image() or pytest.skip(NO_IMAGE)


@pytest.fixture(scope="session")
def flashed(stock_image, tmp_path_factory):
    """The flash of a board on which `pocketeeg flash` has run."""
    return flash_new_board(tmp_path_factory.mktemp("flashed"), stock_image)


@pytest.fixture
def card(tmp_path):
    return format_card(tmp_path / "card.img", 4096 * MIB, 32)
