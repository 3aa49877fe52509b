import io

from PIL import Image


def picture(format="PNG", size=(240, 120), colour="red", **saved):
    Image.new("RGB", size, colour).save(out := io.BytesIO(), format, **saved)
    return out.getvalue()
