import numpy as np

from terrain.grid.window import Window
from terrain.io import blocks


class Owner:
    def __init__(self):
        self.blocks = blocks.Blocks(self, (4096, 1024), (256, 256), np.dtype("f4"))

    def read_all(self):
        for window in Window.of((4096, 1024)).tiles((256, 1024)):
            self.blocks.read(window, lambda block: np.zeros(block.shape, "f4"))


def held_for(*shares):
    return sum(entry.value.nbytes for (share, _), entry in blocks._STORE.waiting.items() if share in shares)


def test_all_rasters_share_one_budget_and_leave_nothing_behind(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 20 * 2**20)
    owners = [Owner() for _ in range(3)]
    shares = [owner.blocks for owner in owners]
    for number in range(3):
        owners[number].read_all()
    assert [held_for(share) / 2**20 for share in shares] == [0, 4, 16]
    owners.clear()
    assert held_for(*shares) == 0
