"""A product of several files, of which some play in the browser."""

import io
import wave

from support.assets import Shop
from support.site import ROOT
from support.web import File


def green_pdf():
    drawing = "0 1 0 rg 0 0 600 800 re f"
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 600 800] /Contents 4 0 R >>",
        f"<< /Length {len(drawing)} >>\nstream\n{drawing}\nendstream",
    ]
    body = "%PDF-1.4\n"
    index = "xref\n0 5\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        index += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    trailer = f"trailer\n<< /Size 5 /Root 1 0 R >>\nstartxref\n{len(body)}\n%%EOF\n"
    return (body + index + trailer).encode()


def silence(seconds):
    output = io.BytesIO()
    with wave.open(output, "wb") as sound:
        sound.setparams((1, 1, 8000, 0, "NONE", ""))
        sound.writeframes(b"\x80" * 8000 * seconds)
    return output.getvalue()


# H.264: twenty seconds of green, then ten of blue. Its index is at the end.
FILM = (ROOT / "tests" / "browser" / "samples" / "film.mp4").read_bytes()
STREAMS = {"Welcome.mp4": FILM, "Warm-up.wav": silence(3), "Workbook.pdf": green_pdf()}
CONTENTS = {**STREAMS, "Ghi chú.txt": b"Notes."}


class Course:
    """An asset with the files of CONTENTS, whose ids are `video`, `audio`, `pdf` and `notes`."""

    def __init__(self, site, shop=None, **fields):
        self.site, self.shop = site, shop or Shop(site)
        (name, content), *others = CONTENTS.items()
        self.asset = self.shop.add(content, name, **fields)
        self.path = f"/assets/{self.asset['slug']}"
        self.admin_path = f"/api/admin/assets/{self.asset['id']}"
        self.video = self.asset["files"][0]["id"]
        self.change(self.video, is_streamable="true").expect(200)
        self.audio, self.pdf, self.notes = (
            self.add(*other, other[0] in STREAMS) for other in others
        )

    def add(self, name, content, is_streamable, **fields):
        parts = {"file": File(name, content), "is_streamable": str(is_streamable), **fields}
        return self.shop.staff.post(f"{self.admin_path}/files", parts=parts).expect(201).json["id"]

    def change(self, file_id, **fields):
        return self.shop.staff.put(f"{self.admin_path}/files/{file_id}", parts=fields)

    def buyer(self, **code_fields):
        return self.shop.buyer(self.asset, **code_fields)

    def stream(self, file_id=None):
        return f"{self.path}/streams/{file_id or self.video}"

    def stream_urls(self, caller):
        files = caller.get(f"/api{self.path}").expect(200).json["files"]
        return [file.get("stream_url") for file in files]
