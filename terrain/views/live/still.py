"""The picture that a saved notebook keeps of a live map."""

from __future__ import annotations

import base64
import uuid


class Still:
    """An output of its own, below the map. The map's script hides it for as long as the map is alive."""

    def __init__(self) -> None:
        self.name = f"terrain-still-{uuid.uuid4().hex[:12]}"
        self.is_shown = False

    def show(self, jpeg: bytes | None) -> None:
        from IPython.display import display

        display(self._bundle(jpeg), raw=True, display_id=self.name)
        self.is_shown = True

    def update(self, jpeg: bytes | None) -> None:
        from IPython.display import update_display

        update_display(self._bundle(jpeg), raw=True, display_id=self.name)

    def _bundle(self, jpeg: bytes | None) -> dict[str, str]:
        """Only HTML can carry the class that hides it. The plain image is for exports that show no HTML."""
        if jpeg is None:
            return {"text/plain": ""}
        text = base64.b64encode(jpeg).decode()
        image = f'<img class="{self.name}" alt="The map as it was last seen" src="data:image/jpeg;base64,{text}">'
        return {"text/html": image, "image/jpeg": text}
